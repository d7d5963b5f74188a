"""The hourly sweep."""

from jobs.storage import sweeping
from jobs.work import broker

broker.app.task(name="jobs.sweep")(sweeping.sweep)
