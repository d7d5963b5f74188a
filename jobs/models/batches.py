"""A batch: recordings × leads × codec specs."""

from collections import Counter

from django.db import models
from django.urls import reverse
from django.utils import timezone

from jobs.models.base import Owned
from jobs.models.queue import OPEN, Job, State
from jobs.models.recordings import Recording
from jobs.models.results import Result
from jobs.models.studies import Progress, Study


class Batch(Study):
    #: The specs that it runs. A search adds to them.
    specs = models.JSONField(default=list)
    #: A result that was there already is shared with the batches that asked for it before.
    results = models.ManyToManyField(Result)
    #: The job that adds the evaluations that could not be known at the start.
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="batch")
    to_come = models.PositiveIntegerField(default=0)
    #: When it was created, or last retried.
    started_at = models.DateTimeField(default=timezone.now)
    #: Who is still to be told of its end.
    notify = models.EmailField(blank=True, db_index=True)

    class Meta(Study.Meta):
        default_related_name = "batches"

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
