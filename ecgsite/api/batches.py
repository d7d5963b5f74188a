"""Starting, following and stopping batches."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, File, Form, Query, Router, Schema, Status
from ninja.files import UploadedFile

from ecgsite import access, addresses, presets
from ecgsite.api.common import Page, Paging, fetch_all, page
from ecgsite.api.orders import Order, as_order
from jobs.models.batches import Batch
from jobs.models.queue import State
from jobs.models.recordings import Recording
from jobs.studies import batches, submissions
from jobs.studies.recipes import Recipe

router = Router(tags=["batches"])


class BatchBrief(Schema):
    id: UUID
    state: State
    name: str
    url: str
    created_at: datetime
    evaluations: dict[str, int] = Field(description="How many are in each state, and `total`.")
    progress: float = Field(description="From 0 to 1.")


class Problem(Schema):
    recording: UUID | None
    error: str


class BatchOut(BatchBrief):
    time_left_s: float | None
    problems: list[Problem] = Field(description="Why recordings or uploads were left out.")
    recordings: list[UUID]
    codecs: list[str]
    search: str | None
    leads: list[str | int]
    band_pass: bool
    limits: dict[str, float]


class EstimateOut(Schema):
    evaluations: int = Field(description="With a search, the most that it can take.")
    reused: int
    importing: int = Field(description="Recordings that are not counted, as they are not ready.")


class PresetOut(Schema):
    id: str
    title: str
    summary: str
    codecs: list[str]
    search: str | None


class Described(Schema):
    recording: UUID = Field(description="The original, which is one of the batch's recordings.")
    codec: str = Field(description="Your name for the codec.")
    setting: str = Field("", description="Tells the points of its curve apart.")
    bytes: int = Field(description="The compressed size of all the uploaded leads together.")


def brief(request: HttpRequest, batch: Batch, *, full: bool = False) -> dict[str, Any]:
    progress = batch.progress()
    counts = {state: progress.counts[state] for state in State.values}
    data = {
        "id": batch.pk,
        "state": progress.state,
        "name": batch.name,
        "url": addresses.absolute(request, batch.get_absolute_url()),
        "created_at": batch.created_at,
        "evaluations": {"total": progress.total, **counts},
        "progress": progress.share,
    }
    if not full:
        return data
    return data | {
        "time_left_s": batches.time_left_s(batch, progress),
        "problems": [
            {"recording": recording and recording.pk, "error": error}
            for recording, error in batches.problems(batch)
        ],
        "recordings": list(batch.recordings.values_list("pk", flat=True)),
        **as_order(Recipe.from_dict(batch.recipe)),
    }


@router.post("/batches", response=BatchOut)
def create_batch(request: HttpRequest, body: Order) -> dict[str, Any]:
    """Recordings may still be importing. Results that exist already are reused."""
    owner, chosen = access.account(request), body.all_recordings(request)
    batch = batches.start(owner, chosen, body.recipe(), name=body.name, notify=body.notify)
    return brief(request, batch, full=True)


@router.post("/batches/estimate", response=EstimateOut)
def estimate_batch(request: HttpRequest, body: Order) -> batches.Estimate:
    """Count a batch's evaluations, and start nothing."""
    return batches.estimate(body.all_recordings(request), body.recipe())


@router.get("/batches", response=Page[BatchBrief])
def list_batches(request: HttpRequest, paging: Query[Paging]) -> dict[str, Any]:
    return page(access.owned(request, Batch), paging, lambda row: brief(request, row))


@router.get("/batches/{uuid:id}", response=BatchOut)
def get_batch(request: HttpRequest, id: UUID) -> dict[str, Any]:
    """It is `done` if any evaluation is; `evaluations.failed` counts the others."""
    return brief(request, access.fetch(request, Batch, id), full=True)


@router.delete("/batches/{uuid:id}", response={204: None})
def delete_batch(request: HttpRequest, id: UUID) -> Status[None]:
    """Delete it, with those of its results that are in no other batch."""
    batches.delete(access.fetch(request, Batch, id))
    return Status(204, None)


@router.post("/batches/{uuid:id}/cancel", response=BatchOut)
def cancel_batch(request: HttpRequest, id: UUID) -> dict[str, Any]:
    batches.cancel(access.fetch(request, Batch, id))
    return get_batch(request, id)


@router.post("/batches/{uuid:id}/retry", response=BatchOut)
def retry_batch(request: HttpRequest, id: UUID) -> dict[str, Any]:
    """Queue again the evaluations that failed or were cancelled."""
    batches.retry(access.fetch(request, Batch, id))
    return get_batch(request, id)


@router.post("/batches/{uuid:id}/rerun", response=BatchOut)
def rerun_batch(request: HttpRequest, id: UUID) -> dict[str, Any]:
    """Start a new batch like this one, and return the new one."""
    return brief(request, batches.run_again(access.fetch(request, Batch, id)), full=True)


@router.post("/batches/{uuid:id}/reconstructions", response=BatchOut)
def upload_reconstruction(
    request: HttpRequest, id: UUID, files: File[list[UploadedFile]], about: Form[Described]
) -> dict[str, Any]:
    """Score what your own codec made of one recording. The batch runs again until it is scored."""
    batch = access.fetch(request, Batch, id)
    (original,) = fetch_all(request, Recording, [about.recording])
    submissions.receive(
        batch, original, files, codec=about.codec, setting=about.setting, size_bytes=about.bytes
    )
    return get_batch(request, id)


@router.get("/presets", response=list[PresetOut])
def list_presets(request: HttpRequest) -> list[dict[str, Any]]:
    return [{**vars(one), **as_order(one.recipe)} for one in presets.presets()]
