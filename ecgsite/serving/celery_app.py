"""The entry point of workers and the scheduler: `celery -A ecgsite.serving.celery_app`."""

import django
from celery import signals

from ecgsite import startup

startup.configure()
django.setup()

from jobs.broker import app  # noqa: E402

__all__ = ["app"]


def _load_kernels(**_: object) -> None:
    """Before the pool forks, so that its processes share them and a replacement starts warm."""
    from ecgpress.warmup import warm_up

    warm_up()


def _keep_logging(**_: object) -> None:
    """With a receiver connected, Celery leaves logging as Django's settings made it."""


signals.worker_init.connect(_load_kernels)
signals.setup_logging.connect(_keep_logging)
