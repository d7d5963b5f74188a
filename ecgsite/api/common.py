"""What the API's routes share: who is asking, paging, and the form of a refusal."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Annotated, Any, Generic, TypeVar
from uuid import UUID

from django.db import DatabaseError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from ninja import Field, Schema
from ninja.errors import HttpError
from ninja.security import HttpBearer
from pydantic import ConfigDict

from ecgsite import access
from jobs.models.base import Owned
from jobs.models.tokens import ApiToken
from jobs.people import accounts

T = TypeVar("T")
M = TypeVar("M", bound=Owned)

MAX_IDS = 20_000
Ids = Annotated[list[UUID], Field(max_length=MAX_IDS)]

_USE_NOTED_EVERY = timedelta(minutes=1)


class Bearer(HttpBearer):
    """Only a token counts. A session does not, so no other site can act through a browser."""

    def authenticate(self, request: HttpRequest, token: str) -> ApiToken | None:
        found = accounts.find_token(token)
        if found:
            request.user = found.owner
            _note_use(found)
        return found


class Body(Schema):
    """A misspelt key is refused: ignoring it would quietly run something else."""

    model_config = ConfigDict(extra="forbid")


class Paging(Schema):
    limit: int = Field(100, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=10**9)

    @property
    def window(self) -> slice:
        return slice(self.offset, self.offset + self.limit)


class Page(Schema, Generic[T]):
    items: list[T]
    count: int = Field(description="How many there are on all pages together.")


def page(
    rows: QuerySet[M], paging: Paging, show: Callable[[M], Any] = lambda row: row
) -> dict[str, Any]:
    return {"items": [show(row) for row in rows[paging.window]], "count": rows.count()}


def fetch_all(request: HttpRequest, model: type[M], ids: Sequence[UUID]) -> list[M]:
    """Return the rows that a body names, in its order. Someone else's does not exist."""
    found = access.owned(request, model).in_bulk(ids)
    for pk in ids:
        if pk not in found:
            raise HttpError(404, f"There is no {model._meta.verbose_name} {pk}.")
    return [found[pk] for pk in ids]


def _note_use(token: ApiToken) -> None:
    # Seldom, since polling would otherwise keep SQLite's single writer busy.
    if token.used_at is None or timezone.now() - token.used_at > _USE_NOTED_EVERY:
        # Reading goes on when the disk is full.
        with suppress(DatabaseError):
            ApiToken.objects.filter(pk=token.pk).update(used_at=timezone.now())
