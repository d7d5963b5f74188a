"""Adding to a batch once what it was waiting for has ended, and clearing up after one."""

import time

from django.db import transaction

from jobs.models.batches import Batch
from jobs.outcomes import evaluations
from jobs.studies import planning
from jobs.work import queue
from jobs.work.running import Run, task


@task("plan")
def plan(run: Run) -> None:
    with transaction.atomic():
        # The user's lock before the job's row, in the order in which a cancellation takes them.
        queue.lock_owner(run.job.batch.owner_id)
        with run.finishing():
            planning.advance(Batch.objects.get(job=run.job))


@task("discard")
def discard(run: Run) -> None:
    ids, size = run.job.arguments["results"], evaluations.DISCARDED_AT_ONCE
    for start in range(0, len(ids), size):
        evaluations.discard(run.job.arguments["owner"], ids[start : start + size])
        run.progress("Deleting results", start / len(ids))
        # SQLite's waiting writers look in every 100 ms, and would never find the lock free.
        time.sleep(0.11)
