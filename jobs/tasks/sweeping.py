"""The hourly sweep."""

from jobs import broker, sweeping

broker.app.task(name="jobs.sweep")(sweeping.sweep)
