"""The caller's tokens."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Query, Router, Schema, Status

from ecgsite import access
from ecgsite.api.common import Page, Paging, page
from jobs.models.tokens import ApiToken

router = Router(tags=["tokens"])


class TokenOut(Schema):
    id: UUID
    label: str
    hint: str = Field(description="Its last characters.")
    created_at: datetime
    used_at: datetime | None


@router.get("", response=Page[TokenOut])
def list_tokens(request: HttpRequest, paging: Query[Paging]) -> dict[str, Any]:
    """A token cannot make another, so revoking one that has leaked ends the matter."""
    return page(access.owned(request, ApiToken).order_by("-created_at"), paging)


@router.delete("/{uuid:id}", response={204: None})
def revoke_token(request: HttpRequest, id: UUID) -> Status[None]:
    access.fetch(request, ApiToken, id).delete()
    return Status(204, None)
