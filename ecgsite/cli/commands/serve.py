"""Run the whole site: web server, workers, scheduler and broker."""

from pathlib import Path

import click

from ecgsite.cli import site_options


@click.command("serve")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    metavar="N",
    help="The port to listen on; 0 picks a free one.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@site_options.data_dir
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    metavar="N",
    help="How many jobs run at once. [default: one per core, up to 8]",
)
def command(port: int, host: str, data_dir: Path | None, workers: int | None) -> None:
    """Run the whole site until Ctrl-C.

    DATABASE_URL and REDIS_URL switch from the built-in database and broker to outside servers.
    """
    from ecgsite.serving.programs import default_workers
    from ecgsite.serving.site import serve

    serve(host, port, data_dir, workers or default_workers())
