"""The queue: jobs as rows, who holds them, and one attempt at one."""
