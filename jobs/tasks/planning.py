"""Adding to a batch, once what it was waiting for has ended."""

from django.db import transaction

from jobs import evaluations, planning
from jobs.models.batches import Batch
from jobs.running import Run, task


@task("plan")
def plan(run: Run) -> None:
    with transaction.atomic():
        # The user's lock before the job's row, in the order in which a cancellation takes them.
        evaluations.lock(run.job.batch.owner_id)
        with run.finishing():
            planning.advance(Batch.objects.get(job=run.job))
