"""Limits on guessing, shared by all processes through the database.

An attempt is written down before it is counted, so that a burst of requests cannot slip through.
"""

import math
from collections.abc import Mapping
from datetime import timedelta

from django.utils import timezone
from django.utils.crypto import salted_hmac

from ecgpress import Error
from ecgpress.phrases import counted
from jobs.models.accounts import Attempt

WINDOW = timedelta(minutes=15)


class ThrottledError(Error):
    def __init__(self, wait_s: float) -> None:
        self.wait_s = max(math.ceil(wait_s), 1)
        minutes = math.ceil(self.wait_s / 60)
        super().__init__(f"Too many attempts; try again in {counted(minutes, 'minute')}.")


def attempt(limits: Mapping[str, int]) -> list[Attempt]:
    """Count one attempt under each key, or refuse it if a key has had its number in `WINDOW`."""
    now = timezone.now()
    Attempt.objects.filter(made_at__lte=now - WINDOW).delete()
    made = Attempt.objects.bulk_create(Attempt(key=_hashed(key), made_at=now) for key in limits)
    for row, limit in zip(made, limits.values(), strict=True):
        others = Attempt.objects.filter(key=row.key).exclude(pk=row.pk).order_by("-made_at")
        if oldest := others[limit - 1 : limit].first():
            _forget(made)
            raise ThrottledError((oldest.made_at + WINDOW - now).total_seconds())
    return made


def succeed(made: list[Attempt]) -> None:
    """A right answer does not count, and clears its first key, which should be the narrowest."""
    Attempt.objects.filter(key=made[0].key).delete()
    _forget(made)


def _forget(made: list[Attempt]) -> None:
    Attempt.objects.filter(pk__in=[row.pk for row in made]).delete()


def _hashed(key: str) -> str:
    text = key.encode(errors="replace")
    return salted_hmac("ecgpress.throttle", text, algorithm="sha256").hexdigest()
