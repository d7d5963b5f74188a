"""A module per topic. A task is a function of a `Run`, marked `@task("kind")`."""
