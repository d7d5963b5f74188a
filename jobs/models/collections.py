"""Named groups of recordings. A recording can be in any number of them."""

from django.contrib.auth.models import User
from django.db import models
from django.urls import reverse
from django.utils import timezone

from jobs.models.base import Owned
from jobs.models.recordings import NAME_LENGTH, Recording


class Collection(Owned):
    owner = models.ForeignKey(User, models.CASCADE, related_name="collections")
    name = models.CharField(max_length=NAME_LENGTH)
    #: Some may still be importing, or have failed.
    recordings: "models.ManyToManyField[Recording, Membership]" = models.ManyToManyField(
        Recording, through="Membership", related_name="collections"
    )

    class Meta:
        ordering = ("name",)
        constraints = (models.UniqueConstraint(fields=("owner", "name"), name="collection_name"),)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("collection", args=[self.pk])


class Membership(models.Model):
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="memberships")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="memberships")
    joined_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("collection", "recording"), name="member_once"),
        )

    def __str__(self) -> str:
        return f"{self.recording_id} in {self.collection_id}"
