"""The Celery task that takes jobs from the table.

A worker has one process more than it has seats for batch work. Imports and schedules thus never
wait for an evaluation to end, however long that takes.
"""

import fcntl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from django.conf import settings

from jobs.models.queue import Job, Priority
from jobs.storage import room
from jobs.work import broker, leases, running


class Seats:
    """Locks on the bytes of a nameless file, which the system frees when their holder dies."""

    def __init__(self) -> None:
        self._count = 0
        self._file: IO[bytes] | None = None

    def limit(self, count: int) -> None:
        """Call it before the processes fork. Without a limit, there is always a seat."""
        self._count, self._file = count, tempfile.TemporaryFile()  # noqa: SIM115

    @contextmanager
    def one(self) -> Iterator[bool]:
        if self._file is None:
            yield True
            return
        try:
            yield any(self._take(self._file, place) for place in range(self._count))
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    @staticmethod
    def _take(file: IO[bytes], place: int) -> bool:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
            return True
        return False


seats = Seats()


@broker.periodic("jobs.work")
def work(hops: int = broker.HOPS) -> None:
    """Do jobs until none is ready."""
    room.mind()
    leases.recover()
    with seats.one() as seated:
        _drain(seated)
    # Work may have come just as the seat was given up; or another machine may have one free.
    if hops and (seated or settings.BROKER_IS_SHARED) and leases.ready().exists():
        broker.wake(hops=hops - 1)


def _drain(seated: bool) -> None:
    among = None if seated else Job.objects.filter(priority=Priority.INTERACTIVE)
    wake_others = True
    while job := leases.claim(among):
        if wake_others and leases.ready().exists():
            broker.wake()
        running.execute(job)
        # Workers may have gone idle while this job held its followers back.
        wake_others = job.followers.exists()


# Importing the tasks registers the other periodic ones.
running.tasks()
