"""A batch: recordings × leads × codec specs."""

from collections import Counter
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import models
from django.urls import reverse

from jobs.models.base import Owned
from jobs.models.queue import State
from jobs.models.recordings import NAME_LENGTH
from jobs.models.results import Result


@dataclass(frozen=True)
class Progress:
    """How many of a batch's evaluations are in each state."""

    counts: Counter[str]
    #: The sum of the shares done of those that are running.
    under_way: float = 0.0
    #: Whether a worker is on the analysis that one of them waits for.
    analysing: bool = False

    @property
    def total(self) -> int:
        return self.counts.total()

    @property
    def ended(self) -> int:
        return self.total - self.counts[State.QUEUED] - self.counts[State.RUNNING]

    @property
    def is_open(self) -> bool:
        return self.ended < self.total

    @property
    def share(self) -> float:
        return (self.ended + self.under_way) / self.total if self.total else 1.0

    @property
    def state(self) -> State:
        """A batch has failed only if nothing came of it."""
        if self.is_open:
            begun = self.analysing or self.counts[State.QUEUED] < self.total
            return State.RUNNING if begun else State.QUEUED
        if self.counts[State.CANCELLED]:
            return State.CANCELLED
        only_failures = self.counts[State.FAILED] and not self.counts[State.DONE]
        return State.FAILED if only_failures else State.DONE


class Batch(Owned):
    """It has no state of its own, which could disagree with that of its jobs."""

    owner = models.ForeignKey(User, models.CASCADE, related_name="batches")
    name = models.CharField(max_length=NAME_LENGTH)
    specs = models.JSONField(default=list)
    options = models.JSONField(default=dict)
    #: A result that was there already is shared with the batches that asked for it before.
    results = models.ManyToManyField(Result, related_name="batches")

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])

    def progress(self) -> Progress:
        rows = list(
            self.results.values_list("job__state")
            .annotate(count=models.Count("pk"), share=models.Sum("job__share"))
            .order_by()
        )
        under_way = sum(share for state, _, share in rows if state == State.RUNNING)
        analysing = self.results.filter(job__after__state=State.RUNNING).exists()
        return Progress(Counter({state: count for state, count, _ in rows}), under_way, analysing)
