"""A batch: recordings × leads × codec specs."""

from collections import Counter
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import models
from django.db.models.signals import post_delete
from django.urls import reverse
from django.utils import timezone

from jobs.models.base import Owned
from jobs.models.queue import OPEN, Job, State
from jobs.models.recordings import NAME_LENGTH, Recording
from jobs.models.results import Result


@dataclass(frozen=True)
class Progress:
    """How many of a batch's evaluations are in each state."""

    counts: Counter[str]
    #: The sum of the shares done of those that are running.
    under_way: float = 0.0
    #: Whether a worker is on the analysis that one of them waits for.
    analysing: bool = False
    #: Whether more are to be added: after an import, an upload or a round of a search.
    growing: bool = False
    #: How many more a search can take, at most.
    to_come: int = 0
    cancelled: bool = False

    @property
    def total(self) -> int:
        return self.counts.total()

    @property
    def ended(self) -> int:
        return self.total - self.counts[State.QUEUED] - self.counts[State.RUNNING]

    @property
    def is_open(self) -> bool:
        return not self.cancelled and (self.growing or self.ended < self.total)

    @property
    def share(self) -> float:
        if not self.is_open:
            return 1.0
        return (self.ended + self.under_way) / max(self.total + self.to_come, 1)

    @property
    def state(self) -> State:
        """A batch has failed only if nothing came of it."""
        if self.cancelled:
            return State.CANCELLED
        if self.is_open:
            begun = self.analysing or self.counts[State.QUEUED] < self.total
            return State.RUNNING if begun else State.QUEUED
        return State.DONE if self.counts[State.DONE] else State.FAILED


class Batch(Owned):
    """Its state follows from that of its jobs, so the two cannot disagree."""

    owner = models.ForeignKey(User, models.CASCADE, related_name="batches")
    name = models.CharField(max_length=NAME_LENGTH)
    #: What was asked for: see `jobs.studies.recipes`.
    recipe = models.JSONField(default=dict)
    recordings = models.ManyToManyField(Recording, related_name="batches")
    #: The specs that it runs. A search adds to them.
    specs = models.JSONField(default=list)
    #: A result that was there already is shared with the batches that asked for it before.
    results = models.ManyToManyField(Result, related_name="batches")
    #: The job that adds the evaluations that could not be known at the start.
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="batch")
    to_come = models.PositiveIntegerField(default=0)
    #: Evaluations that another batch wants too go on after this one is cancelled.
    cancelled = models.BooleanField(default=False)
    #: When it was created, or last retried.
    started_at = models.DateTimeField(default=timezone.now)
    #: Who is still to be told of its end.
    notify = models.EmailField(blank=True, db_index=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])

    def progress(self) -> Progress:
        # Read first: these jobs add their evaluations in the transaction in which they end.
        adding = (Job.objects.filter(batch=self), Job.objects.filter(submission__batch=self))
        growing = any(
            state in OPEN for jobs in adding for state in jobs.values_list("state", flat=True)
        )
        rows = list(
            self.results.values_list("job__state")
            .annotate(count=models.Count("pk"), share=models.Sum("job__share"))
            .order_by()
        )
        counts = Counter({state: count for state, count, _ in rows})
        untouched = counts[State.QUEUED] == counts.total()
        return Progress(
            counts,
            sum(share for state, _, share in rows if state == State.RUNNING),
            untouched and self.results.filter(job__after__state=State.RUNNING).exists(),
            growing,
            self.to_come if growing else 0,
            self.cancelled,
        )

    def ordered_results(self) -> models.QuerySet[Result]:
        """By recording, lead and then spec, as the command line gives them."""
        places = [models.When(spec=spec, then=place) for place, spec in enumerate(self.specs)]
        return self.results.order_by(
            "lead__recording__name",
            "lead__recording_id",
            "lead__index",
            models.Case(*places, default=len(places)),
            "job",
        )


class Submission(Owned):
    """What a user's own codec made of a recording. Its job adds a result for each lead."""

    owner_path = "batch__owner"

    batch = models.ForeignKey(Batch, models.CASCADE, related_name="submissions")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="submissions")
    job = models.OneToOneField(Job, models.PROTECT, related_name="submission")
    #: The user's name for the codec, and after a colon for its setting.
    label = models.CharField(max_length=100)
    size_bytes = models.BigIntegerField()

    class Meta:
        ordering = ("created_at",)

    def __str__(self) -> str:
        return self.label


def _remove_job(instance: Batch | Submission, **_: object) -> None:
    Job.objects.filter(pk=instance.job_id or 0).delete()


post_delete.connect(_remove_job, Batch)
post_delete.connect(_remove_job, Submission)
