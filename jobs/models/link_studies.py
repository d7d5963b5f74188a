"""A link study: a kind of batch, of recordings × block codecs × noisy links."""

from collections import Counter

from django.contrib.auth.models import User
from django.db import models, transaction
from django.db.models.signals import post_delete
from django.urls import reverse

from jobs.models.base import Owned
from jobs.models.batches import Progress
from jobs.models.fields import OrderedJson
from jobs.models.queue import Job, State
from jobs.models.recordings import NAME_LENGTH, Lead, Recording
from jobs.models.results import Analysis


class LinkStudy(Owned):
    """As a batch's, its state follows from that of its jobs."""

    owner = models.ForeignKey(User, models.CASCADE, related_name="link_studies")
    name = models.CharField(max_length=NAME_LENGTH)
    #: What is sent and over which links: see `recipes` and `link_studies.Sweep` in `jobs.studies`.
    recipe = models.JSONField()
    sweep = models.JSONField()
    cancelled = models.BooleanField(default=False)

    class Meta:
        ordering = ("-created_at",)
        verbose_name_plural = "link studies"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("link-study", args=[self.pk])

    def recordings(self) -> models.QuerySet[Recording]:
        held = self.trials.values("lead__recording")
        return Recording.objects.filter(pk__in=held).order_by("name")

    def progress(self) -> Progress:
        """It counts transmissions, of which a trial has one for each seed."""
        seeds, counts, under_way, analysing = self.sweep["seeds"], Counter[str](), 0.0, False
        jobs = Job.objects.filter(trial__study=self)
        for state, share, before in jobs.values_list("state", "share", "after__state"):
            counts[state] += seeds
            under_way += seeds * share * (state == State.RUNNING)
            analysing |= before == State.RUNNING
        return Progress(counts, under_way, analysing, cancelled=self.cancelled)


class Trial(Owned):
    """One lead through one codec, at one protection and error rate, with every seed."""

    owner_path = "study__owner"

    study = models.ForeignKey(LinkStudy, models.CASCADE, related_name="trials")
    lead = models.ForeignKey(Lead, models.CASCADE, related_name="trials")
    analysis = models.ForeignKey(Analysis, models.CASCADE, related_name="trials")
    job = models.OneToOneField(Job, models.PROTECT, related_name="trial")
    #: Its place in the study's results.
    place = models.PositiveIntegerField()
    spec = models.CharField(max_length=500)
    protect = models.CharField(max_length=10)
    ber = models.FloatField()
    #: What `ecgpress link --json` prints for each seed, and the few keys of it that a page needs.
    data = OrderedJson(default=list)
    figures = models.JSONField(default=list)

    class Meta:
        ordering = ("place",)

    def __str__(self) -> str:
        return f"{self.spec}, protect {self.protect}, at {self.ber:g}"


def _forget(instance: Trial, **_: object) -> None:
    """A study goes with the last of its recordings."""
    Job.objects.filter(pk=instance.job_id).delete()
    if not Trial.objects.filter(study=instance.study_id).exists():
        emptied = LinkStudy.objects.filter(pk=instance.study_id, trials=None)
        transaction.on_commit(emptied.delete, robust=True)


post_delete.connect(_forget, Trial)
