"""Link studies: batches that send block codecs over simulated noisy links."""

from dataclasses import asdict
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest, HttpResponseBase
from ninja import Field, Query, Router, Schema, Status
from pydantic import StrictFloat, StrictInt, StrictStr

from ecgsite import access, addresses, downloads
from ecgsite.api.batches import Problem
from ecgsite.api.common import Body, Ids, Page, Paging, page
from ecgsite.api.orders import Order
from jobs.models.link_studies import LinkStudy
from jobs.models.queue import State
from jobs.studies import link_studies
from jobs.studies.link_studies import Sweep
from jobs.studies.recipes import Recipe

router = Router(tags=["link studies"])


class Links(Body):
    rates: list[StrictFloat] = Field(list(Sweep.rates), description="Bit error rates.")
    protections: list[Literal["none", "header", "all"]] = Field(["header"])
    bitrate: float = Field(Sweep.bitrate, description="Bits a second.")
    burst_bits: float = Field(Sweep.burst_bits, description="0 for independent errors.")
    seed: int = Field(Sweep.seed, description="The first seed.")
    seeds: int = Field(Sweep.seeds, description="How many seeds to run.")


class LinkOrder(Links):
    recordings: Ids = Field([], description="They must be ready.")
    collection: UUID | None = Field(None, description="Its recordings are taken too.")
    codecs: list[str] = Field(examples=[["min-delay:prdn=5", "rajoub:prdn=5"]])
    leads: list[StrictStr | StrictInt] = Field([], max_length=200, description="All by default.")
    limits: dict[str, StrictFloat] = Field({}, description="Those that differ from the defaults.")
    name: str = ""


class LinkStudyOut(Schema):
    id: UUID
    state: State
    name: str
    url: str
    created_at: datetime
    transmissions: dict[str, int] = Field(description="How many are in each state, and `total`.")
    progress: float = Field(description="From 0 to 1.")
    problems: list[Problem]
    recordings: list[UUID]
    codecs: list[str]
    leads: list[str | int]
    limits: dict[str, float]
    links: Links


def _shown(request: HttpRequest, study: LinkStudy) -> dict[str, Any]:
    progress, recipe = study.progress(), Recipe.from_dict(study.recipe)
    problems = link_studies.problems(study)
    return {
        "id": study.pk,
        "name": study.name,
        "state": progress.state,
        "progress": progress.share,
        "transmissions": {"total": progress.total, **{s: progress.counts[s] for s in State.values}},
        "url": addresses.absolute(request, study.get_absolute_url()),
        "created_at": study.created_at,
        "problems": [{"recording": one and one.pk, "error": error} for one, error in problems],
        "recordings": list(study.recordings.values_list("pk", flat=True)),
        "codecs": recipe.specs,
        "leads": recipe.leads,
        "limits": recipe.limits,
        "links": Links(**asdict(Sweep.from_dict(study.sweep))),
    }


@router.post("", response=LinkStudyOut)
def create_link_study(request: HttpRequest, body: LinkOrder) -> dict[str, Any]:
    given = body.dict()
    sweep = Sweep(**{name: given.pop(name) for name in Links.model_fields})
    order, owner = Order(**given), access.account(request)
    chosen = order.all_recordings(request)
    return _shown(request, link_studies.start(owner, chosen, order.recipe(), sweep, name=body.name))


@router.get("", response=Page[LinkStudyOut])
def list_link_studies(request: HttpRequest, paging: Query[Paging]) -> dict[str, Any]:
    return page(access.owned(request, LinkStudy), paging, lambda row: _shown(request, row))


@router.get("/{uuid:id}", response=LinkStudyOut)
def get_link_study(request: HttpRequest, id: UUID) -> dict[str, Any]:
    return _shown(request, access.fetch(request, LinkStudy, id))


@router.delete("/{uuid:id}", response={204: None})
def delete_link_study(request: HttpRequest, id: UUID) -> Status[None]:
    link_studies.delete(access.fetch(request, LinkStudy, id))
    return Status(204, None)


@router.post("/{uuid:id}/cancel", response=LinkStudyOut)
def cancel_link_study(request: HttpRequest, id: UUID) -> dict[str, Any]:
    link_studies.cancel(access.fetch(request, LinkStudy, id))
    return get_link_study(request, id)


@router.post("/{uuid:id}/retry", response=LinkStudyOut)
def retry_link_study(request: HttpRequest, id: UUID) -> dict[str, Any]:
    """Queue again the transmissions that failed or were cancelled."""
    link_studies.retry(access.fetch(request, LinkStudy, id))
    return get_link_study(request, id)


@router.post("/{uuid:id}/rerun", response=LinkStudyOut)
def rerun_link_study(request: HttpRequest, id: UUID) -> dict[str, Any]:
    """Start a new study like this one, and return the new one."""
    return _shown(request, link_studies.run_again(access.fetch(request, LinkStudy, id)))


@router.get("/{uuid:id}/results", response=Page[dict[str, Any]])
def list_link_results(request: HttpRequest, id: UUID, paging: Query[Paging]) -> dict[str, Any]:
    """Those that are done, as `ecgpress link --json` prints them."""
    study = access.fetch(request, LinkStudy, id)
    items = list(link_studies.printed(study, paging.window))
    return {"items": items, "count": study.progress().counts[State.DONE]}


@router.get("/{uuid:id}/export")
def export_link_results(
    request: HttpRequest, id: UUID, format: downloads.TableFormat = "csv"
) -> HttpResponseBase:
    return downloads.table(access.fetch(request, LinkStudy, id), format)
