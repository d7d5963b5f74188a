"""Who holds a job. Every change is one conditional UPDATE, which is atomic on any database.

Times are the database's, so the clocks of the workers' machines do not matter.
"""

import os
import secrets
from datetime import timedelta

from django.conf import settings
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from jobs.models.queue import OPEN, Job, State

HEARTBEAT_S = 5.0
#: A job whose worker has been silent for this long is taken from it.
LEASE = timedelta(seconds=30)
#: A job that has outlived this many workers is probably what kills them.
MAX_ATTEMPTS = 3
_DIED = f"The worker died on this job {MAX_ATTEMPTS} times, most likely for lack of memory."


def ready(among: QuerySet[Job] | None = None) -> QuerySet[Job]:
    """Return the jobs that could start now, the most urgent first."""
    among = Job.objects.all() if among is None else among
    waiting = among.filter(state=State.QUEUED).exclude(after__state__in=OPEN)
    return waiting.order_by("priority", "turn", "id")


def claim(among: QuerySet[Job] | None = None) -> Job | None:
    """Take the next job. Of several workers that try for the same one, exactly one gets it."""
    while job := ready(among).first():
        job.lease = secrets.token_hex(8)
        taken = Job.objects.filter(pk=job.pk, state=State.QUEUED).update(
            state=State.RUNNING,
            lease=job.lease,
            node=settings.NODE,
            pid=os.getpid(),
            attempts=F("attempts") + 1,
            started_at=Now(),
            heartbeat_at=Now(),
        )
        if taken:
            return job
    return None


def renew(job: Job, **changes: object) -> bool:
    """Write to a job, if this attempt still holds it."""
    held = Job.objects.filter(pk=job.pk, state=State.RUNNING, lease=job.lease)
    return bool(held.update(heartbeat_at=Now(), **changes))


def end(job: Job, state: State, error: str = "") -> bool:
    return renew(job, state=state, error=error, stage="", share=1.0, finished_at=Now())


def give_back(job: Job, error: str) -> None:
    """Let another attempt be made, or fail the job with this reason if that was its last."""
    _take_back(Job.objects.filter(pk=job.pk, state=State.RUNNING, lease=job.lease), error)


def recover() -> None:
    """Take back the jobs of workers that have gone silent, or that this node has seen die."""
    held = Job.objects.filter(state=State.RUNNING)
    _take_back(held.filter(heartbeat_at__lt=Now() - LEASE))
    here = held.filter(node=settings.NODE)
    if dead := [pid for pid in here.values_list("pid", flat=True) if not _is_alive(pid)]:
        _take_back(here.filter(pid__in=dead))


def release_node(*, blameless: bool) -> None:
    """Take back this node's jobs at once. After an orderly stop, the attempt does not count."""
    held = Job.objects.filter(state=State.RUNNING, node=settings.NODE)
    if blameless:
        held.filter(attempts__gt=0).update(attempts=F("attempts") - 1)
    _take_back(held)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


def _take_back(jobs: QuerySet[Job], error: str = _DIED) -> None:
    # Looking first spares SQLite's single writer in the usual case.
    if not jobs.exists():
        return
    jobs.filter(attempts__gte=MAX_ATTEMPTS).update(
        state=State.FAILED,
        lease="",
        finished_at=Now(),
        error=error,
    )
    jobs.filter(attempts__lt=MAX_ATTEMPTS).update(state=State.QUEUED, lease="", stage="", share=0)
