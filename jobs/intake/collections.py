"""Making collections, and putting recordings in and out. The caller checks who owns what."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction

from ecgpress import InputError
from jobs.intake.recordings import tidy_name
from jobs.models.collections import Collection, Membership
from jobs.models.recordings import Recording


def named(owner: User, name: str) -> Collection:
    """Return the user's collection of this name, making it if there is none."""
    return Collection.objects.get_or_create(owner=owner, name=_checked(name))[0]


def rename(collection: Collection, name: str) -> None:
    name = _checked(name)
    try:
        with transaction.atomic():
            Collection.objects.filter(pk=collection.pk).update(name=name)
    except IntegrityError:
        raise InputError(f"There is a collection called {name} already.") from None
    collection.name = name


def add(collection: Collection, recordings: Iterable[Recording]) -> None:
    """Those that are members already keep the time at which they joined."""
    members = [Membership(collection=collection, recording=one) for one in recordings]
    Membership.objects.bulk_create(members, ignore_conflicts=True)


def remove(collection: Collection, recordings: Iterable[Recording]) -> None:
    collection.memberships.filter(recording__in=recordings).delete()


def _checked(name: str) -> str:
    if not (name := tidy_name(name)):
        raise InputError("A collection needs a name.")
    return name
