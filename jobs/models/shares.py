"""Links that open one result or batch to a reader without an account, and what comes back."""

from django.contrib.auth.models import User
from django.db import models
from django.utils import timezone

from jobs.models.base import Owned
from jobs.models.batches import Batch
from jobs.models.queue import State
from jobs.models.results import Result


class Blind(models.TextChoices):
    """Where the blind review stands to the report, whose strips say which signal is which."""

    OFFERED = "offered", "Report, with a blind review on offer"
    FIRST = "first", "Blind review first, then the report"
    ONLY = "only", "Blind review only"


class Share(Owned):
    """Only a hash of its token is kept, so a copy of the database opens nothing."""

    owner = models.ForeignKey(User, models.CASCADE, related_name="shares")
    result = models.ForeignKey(Result, models.CASCADE, null=True, related_name="shares")
    batch = models.ForeignKey(Batch, models.CASCADE, null=True, related_name="shares")
    digest = models.CharField(max_length=64, unique=True)
    #: Hashed like a password; empty if there is none.
    passcode = models.CharField(max_length=200, blank=True)
    #: For the owner's eyes: whom it was made for.
    note = models.CharField(max_length=100, blank=True)
    review = models.CharField(max_length=10, choices=Blind, default=Blind.OFFERED)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ("-created_at",)
        constraints = (
            models.CheckConstraint(
                condition=models.Q(result__isnull=True, batch__isnull=False)
                | models.Q(result__isnull=False, batch__isnull=True),
                name="shares_one_thing",
            ),
        )

    def __str__(self) -> str:
        return self.note or "Link"

    @property
    def state(self) -> str:
        """`active`, `expired` or `revoked`."""
        if self.revoked_at:
            return "revoked"
        return "active" if timezone.now() < self.expires_at else "expired"

    def opened_results(self) -> models.QuerySet[Result]:
        """All that the link gives access to."""
        done = Result.objects.filter(job__state=State.DONE)
        return done.filter(batches=self.batch_id) if self.batch_id else done.filter(shares=self)


class Visit(Owned):
    """A line of a link's log."""

    class Kind(models.TextChoices):
        REPORT = "report", "Opened the report"
        DOWNLOAD = "download", "Downloaded the report"
        REVIEW = "review", "Opened the blind review"
        REFUSED = "refused", "Gave a wrong passcode"

    owner_path = "share__owner"

    share = models.ForeignKey(Share, models.CASCADE, related_name="visits")
    kind = models.CharField(max_length=10, choices=Kind)
    #: A random name for one browser, from its cookie.
    reader = models.CharField(max_length=32)
    address = models.CharField(max_length=45)
    browser = models.CharField(max_length=40)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.kind


class Comment(Owned):
    owner_path = "share__owner"

    share = models.ForeignKey(Share, models.CASCADE, related_name="comments")
    result = models.ForeignKey(Result, models.CASCADE, related_name="comments")
    reader = models.CharField(max_length=32)
    name = models.CharField(max_length=80, blank=True)
    time_s = models.FloatField()
    text = models.TextField()

    class Meta:
        ordering = ("time_s", "created_at")

    def __str__(self) -> str:
        return self.text


class Review(Owned):
    """One reader's way through a blind review."""

    owner_path = "share__owner"

    share = models.ForeignKey(Share, models.CASCADE, related_name="reviews")
    reader = models.CharField(max_length=32)
    name = models.CharField(max_length=80, blank=True)

    class Meta:
        ordering = ("created_at",)
        constraints = (models.UniqueConstraint(fields=("share", "reader"), name="review_once"),)

    def __str__(self) -> str:
        return self.name or "Unnamed reader"


class Pair(Owned):
    """Two strips of the same seconds. Of all this, a reader is told only `number`."""

    class Kind(models.TextChoices):
        WORST = "worst", "Worst beat"
        RANDOM = "random", "Random beat"
        CONTROL = "control", "Control"

    class Answer(models.TextChoices):
        SAME = "same", "Same reading"
        DIFFERENT = "different", "Different reading"
        UNSURE = "unsure", "Cannot tell"

    owner_path = "review__share__owner"

    review = models.ForeignKey(Review, models.CASCADE, related_name="pairs")
    result = models.ForeignKey(Result, models.CASCADE, related_name="pairs")
    number = models.PositiveSmallIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    #: The beat that it was chosen for, and the samples on show.
    time_s = models.FloatField()
    start = models.BigIntegerField()
    stop = models.BigIntegerField()
    #: Whether strip A is the reconstruction. B is the other signal, or in a control the same.
    restored_first = models.BooleanField()

    answer = models.CharField(max_length=10, choices=Answer, blank=True)
    remark = models.CharField(max_length=500, blank=True)
    #: Whether this browser had been shown the report by then.
    after_report = models.BooleanField(default=False)
    #: Of strip against strip, so 0 for a control: the mean over its beats, and over its samples.
    wdd = models.FloatField(null=True)
    prdn = models.FloatField(null=True)

    class Meta:
        ordering = ("review", "number")

    def __str__(self) -> str:
        return f"pair {self.number}"
