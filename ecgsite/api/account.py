"""The caller's tokens, and the codecs that the site has."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Query, Router, Schema, Status

from ecgpress.codecs.listing import codec_data
from ecgpress.codecs.registry import codecs
from ecgsite import access
from ecgsite.api.common import Page, Paging, page
from jobs.models.tokens import ApiToken

router = Router()


class TokenOut(Schema):
    id: UUID
    label: str
    hint: str = Field(description="Its last characters.")
    created_at: datetime
    used_at: datetime | None


@router.get("/codecs", response=list[dict[str, Any]], tags=["batches"])
def list_codecs(request: HttpRequest) -> list[dict[str, Any]]:
    """As `ecgpress codecs --json` prints them."""
    return [codec_data(codec) for codec in codecs().values()]


@router.get("/tokens", response=Page[TokenOut], tags=["tokens"])
def list_tokens(request: HttpRequest, paging: Query[Paging]) -> dict[str, Any]:
    """A token cannot make another, so revoking one that has leaked ends the matter."""
    return page(access.owned(request, ApiToken).order_by("-created_at"), paging, lambda row: row)


@router.delete("/tokens/{uuid:id}", response={204: None}, tags=["tokens"])
def revoke_token(request: HttpRequest, id: UUID) -> Status[None]:
    access.fetch(request, ApiToken, id).delete()
    return Status(204, None)
