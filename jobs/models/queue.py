"""The row that is the truth about a piece of work."""

from django.db import models


class State(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


#: The states of a job that has not ended.
OPEN = (State.QUEUED, State.RUNNING)
ENDED_BADLY = (State.FAILED, State.CANCELLED)


class Priority(models.IntegerChoices):
    #: Someone is looking at a page that cannot go on without it.
    INTERACTIVE = 0
    BATCH = 10


class Job(models.Model):
    """What a job works on points at it: a recording, an analysis, a result."""

    kind = models.CharField(max_length=40)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    priority = models.SmallIntegerField(choices=Priority, default=Priority.BATCH)
    #: Its place among the jobs of its priority; see `jobs.work.queue.submit`.
    turn = models.BigIntegerField(default=0)
    #: It does not start before this one has ended, in whatever way.
    after = models.ForeignKey("self", models.SET_NULL, null=True, related_name="followers")

    attempts = models.PositiveSmallIntegerField(default=0)
    #: New with every attempt. Only its holder may write to a running job.
    lease = models.CharField(max_length=16, blank=True)
    node = models.CharField(max_length=300, blank=True)
    pid = models.PositiveIntegerField(default=0)
    heartbeat_at = models.DateTimeField(null=True)

    stage = models.CharField(max_length=80, blank=True)
    share = models.FloatField(default=0.0)
    error = models.TextField(blank=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = (models.Index(fields=("state", "priority", "turn", "id"), name="next_job"),)

    def __str__(self) -> str:
        return f"{self.kind} job {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.state in OPEN
