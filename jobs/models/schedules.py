"""Batches that start by themselves."""

from datetime import datetime
from zoneinfo import ZoneInfo

from django.contrib.auth.models import User
from django.db import models
from django.urls import reverse

from jobs.models.base import Owned
from jobs.models.batches import Batch
from jobs.models.collections import Collection
from jobs.models.recordings import Recording
from jobs.names import NAME_LENGTH


class Repeat(models.TextChoices):
    ONCE = "once", "Once"
    HOURLY = "hourly", "Every hour"
    DAILY = "daily", "Every day"
    WEEKLY = "weekly", "Every week"
    MONTHLY = "monthly", "Every month"


class Schedule(Owned):
    owner = models.ForeignKey(User, models.CASCADE, related_name="schedules")
    name = models.CharField(max_length=NAME_LENGTH)
    #: See `jobs.studies.recipes`.
    recipe = models.JSONField()
    #: It runs over what the collection holds at the time, and over these recordings.
    collection = models.ForeignKey(Collection, models.SET_NULL, null=True, related_name="schedules")
    recordings = models.ManyToManyField(Recording, related_name="schedules")
    only_new = models.BooleanField(default=False)
    #: Those that it has run over, which are not new.
    seen = models.ManyToManyField(Recording, related_name="+")

    # A reading of the zone's clocks, which holds even if the zone's rules change.
    first_day = models.DateField()
    time_of_day = models.TimeField()
    timezone = models.CharField(max_length=64)
    repeat = models.CharField(max_length=10, choices=Repeat)
    #: Null once a single run has happened.
    next_run_at = models.DateTimeField(null=True, db_index=True)
    paused = models.BooleanField(default=False)
    notify = models.EmailField(blank=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("schedule", args=[self.pk])

    @property
    def first(self) -> datetime:
        return datetime.combine(self.first_day, self.time_of_day, ZoneInfo(self.timezone))


class ScheduleRun(Owned):
    owner_path = "schedule__owner"

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="runs")
    #: Earlier than `created_at` if the site was down at the time.
    due_at = models.DateTimeField()
    batch = models.OneToOneField(Batch, models.SET_NULL, null=True, related_name="run")
    #: Why it started no batch.
    note = models.TextField(blank=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return f"run of {self.due_at}"
