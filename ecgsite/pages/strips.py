"""What the strip viewer draws, as JSON. Levels are in µV, times in seconds, gaps null."""

from collections.abc import Callable
from functools import wraps
from uuid import UUID

from django.http import HttpRequest, JsonResponse
from django.urls import path
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from ecgpress import Error
from ecgsite import access, parameters, strips
from jobs import results
from jobs.models.queue import State
from jobs.models.recordings import Lead
from jobs.models.results import Result

_MAX_WINDOW_S = 60.0


def _as_json(
    view: Callable[[HttpRequest, UUID], dict[str, object]],
) -> Callable[[HttpRequest, UUID], JsonResponse]:
    @require_safe
    @gzip_page
    @wraps(view)
    def respond(request: HttpRequest, pk: UUID) -> JsonResponse:
        try:
            return JsonResponse(view(request, pk), json_dumps_params={"separators": (",", ":")})
        except Error as error:
            return JsonResponse({"error": str(error)}, status=410)

    return respond


def _window(request: HttpRequest, lead: Lead) -> tuple[int, int]:
    """`?t=` is the start and `?seconds=` the length."""
    start_s = parameters.number(request, "t", 0, 0, lead.duration_s)
    length_s = parameters.number(request, "seconds", 10, 0, _MAX_WINDOW_S)
    return int(start_s * lead.fs), min(int((start_s + length_s) * lead.fs) + 2, lead.length)


@_as_json
def lead_window(request: HttpRequest, pk: UUID) -> dict[str, object]:
    lead = access.fetch(request, Lead, pk)
    return strips.window(*_window(request, lead), original=lead.open())


@_as_json
def lead_overview(request: HttpRequest, pk: UUID) -> dict[str, object]:
    columns = int(parameters.number(request, "columns", 1000, 1, 4000))
    return strips.overview(access.fetch(request, Lead, pk), columns)


@_as_json
def result_window(request: HttpRequest, pk: UUID) -> dict[str, object]:
    result = access.fetch(request, Result, pk, job__state=State.DONE)
    start, stop = _window(request, result.lead)
    with results.reconstruction(result) as restored:
        traces = strips.window(start, stop, original=results.original(result), restored=restored)
    return traces | strips.beats(result, start, stop)


urlpatterns = [
    path("leads/<uuid:pk>/window", lead_window, name="lead-window"),
    path("leads/<uuid:pk>/overview", lead_overview, name="lead-overview"),
    path("results/<uuid:pk>/window", result_window, name="result-window"),
]
