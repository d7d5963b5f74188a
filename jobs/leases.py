"""Who holds a job. Every change is one conditional UPDATE, which is atomic on any database.

Times are the database's, so the clocks of the workers' machines do not matter.
"""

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


def ready() -> QuerySet[Job]:
    """Return the jobs that could start now, the most urgent first."""
    waiting = Job.objects.filter(state=State.QUEUED).exclude(after__state__in=OPEN)
    return waiting.order_by("priority", "turn", "id")


def claim() -> Job | None:
    """Take the next job. Of several workers that try for the same one, exactly one gets it."""
    while job := ready().first():
        job.lease = secrets.token_hex(8)
        taken = Job.objects.filter(pk=job.pk, state=State.QUEUED).update(
            state=State.RUNNING,
            lease=job.lease,
            node=settings.NODE,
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


def recover() -> None:
    """Take back the jobs of workers that have gone silent."""
    _take_back(Job.objects.filter(state=State.RUNNING, heartbeat_at__lt=Now() - LEASE))


def release_node(*, blameless: bool) -> None:
    """Take back this node's jobs at once. After an orderly stop, the attempt does not count."""
    held = Job.objects.filter(state=State.RUNNING, node=settings.NODE)
    if blameless:
        held.filter(attempts__gt=0).update(attempts=F("attempts") - 1)
    _take_back(held)


def _take_back(jobs: QuerySet[Job]) -> None:
    # Looking first spares SQLite's single writer in the usual case.
    if not jobs.exists():
        return
    jobs.filter(attempts__gte=MAX_ATTEMPTS).update(
        state=State.FAILED,
        lease="",
        finished_at=Now(),
        error=f"The worker died on this job {MAX_ATTEMPTS} times, most likely for lack of memory.",
    )
    jobs.filter(attempts__lt=MAX_ATTEMPTS).update(state=State.QUEUED, lease="", stage="", share=0)
