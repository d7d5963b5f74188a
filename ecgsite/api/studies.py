"""What the answers about batches and link studies have in common."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Schema

from ecgsite import addresses
from ecgsite.api.orders import as_order
from jobs.models.queue import State
from jobs.models.studies import Problem, Progress, Study
from jobs.studies.recipes import Recipe

Counts = Annotated[dict[str, int], Field(description="How many are in each state, and `total`.")]


class StudyBrief(Schema):
    id: UUID
    state: State
    name: str
    url: str
    created_at: datetime
    progress: float = Field(description="From 0 to 1.")


class ProblemOut(Schema):
    recording: UUID | None
    error: str


def brief(request: HttpRequest, study: Study, progress: Progress, counted: str) -> dict[str, Any]:
    """`counted` is the key for the numbers of its evaluations or transmissions."""
    counts = {state: progress.counts[state] for state in State.values}
    return {
        "id": study.pk,
        "state": progress.state,
        "name": study.name,
        "url": addresses.absolute(request, study.get_absolute_url()),
        "created_at": study.created_at,
        "progress": progress.share,
        counted: {"total": progress.total, **counts},
    }


def details(study: Study, problems: Iterable[Problem]) -> dict[str, Any]:
    return {
        "problems": [{"recording": one and one.pk, "error": error} for one, error in problems],
        "recordings": list(study.recordings.values_list("pk", flat=True)),
        **as_order(Recipe.from_dict(study.recipe)),
    }
