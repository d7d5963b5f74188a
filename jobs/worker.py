"""The Celery task that takes jobs from the table."""

import time

from jobs import broker, leases, running

# After this long a worker goes back to the broker, so that other Celery tasks get their turn.
_SHIFT_S = 5.0


def work(wake_others: bool = True) -> None:
    """Do jobs until none is ready, or until the shift is over."""
    leases.recover()
    deadline = time.monotonic() + _SHIFT_S
    while job := leases.claim():
        if wake_others and leases.ready().exists():
            broker.wake()
        running.execute(job)
        # Workers may have gone idle while this job held its followers back.
        wake_others = job.followers.exists()
        if time.monotonic() > deadline:
            broker.wake(others=wake_others)
            return


broker.app.task(name="jobs.work")(work)
running.tasks()
