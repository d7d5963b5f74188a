"""What the pages of batches and of link studies share: the list, the progress and the buttons."""

from dataclasses import dataclass
from typing import Any, get_args
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from ecgpress import Error
from ecgsite import access, downloads
from ecgsite.pages.common import parameters
from jobs.models.batches import Batch
from jobs.models.link_studies import LinkStudy
from jobs.models.recordings import Recording
from jobs.models.studies import Progress, Study
from jobs.studies import actions

#: Of problems, and of evaluations under way.
MOST_LISTED = 10


@dataclass(frozen=True)
class Kind:
    model: type[Batch] | type[LinkStudy]
    #: The name of one study's route. Those of its buttons add "-cancel" and so on.
    route: str
    list_route: str
    list_template: str
    #: What its progress counts.
    unit: str


def routes(kind: Kind, prefix: str) -> list[URLPattern]:
    """All but the form of a new study and the page of one."""
    one, given = f"{prefix}<uuid:pk>/", {"of": kind}
    return [
        path(prefix, _listing, given, name=kind.list_route),
        path(f"{one}results.<slug:kind>", _export, given, name=f"{kind.route}-export"),
        *(
            path(f"{one}{action}/", _act, {**given, "action": action}, f"{kind.route}-{action}")
            for action in ("cancel", "retry", "rerun", "delete")
        ),
    ]


def preselected(request: HttpRequest) -> list[UUID]:
    """The recordings that a new study starts with: `?recording=`, or the user's only one."""
    own = list(access.owned(request, Recording).values_list("pk", flat=True)[:2])
    return parameters.ids(request, "recording") or (own if len(own) == 1 else [])


def answer_poll(request: HttpRequest, context: dict[str, Any]) -> HttpResponse | None:
    """Return the progress alone if that is what is asked for; at its end, the page reloads."""
    if request.headers.get("HX-Trigger") != "progress":
        return None
    if not context["progress"].is_open:
        return HttpResponseClientRefresh()
    return render(request, "studies/progress.html", context)


def setbacks(study: Study, progress: Progress) -> dict[str, Any]:
    problems = actions.of(study).problems(study)
    return {
        "problems": problems[:MOST_LISTED],
        "more_problems": len(problems[MOST_LISTED:]),
        "can_retry": actions.of(study).can_retry(study, progress),
    }


@require_safe
def _listing(request: HttpRequest, of: Kind) -> HttpResponse:
    model: type[Study] = of.model
    page = parameters.page(request, access.owned(request, model), 25)
    rows = [(study, study.progress()) for study in page]
    running = any(progress.is_open for _, progress in rows)
    context = {"kind": of, "page": page, "rows": rows, "running": running}
    return render(request, of.list_template, context)


@require_POST
def _act(request: HttpRequest, of: Kind, pk: UUID, action: str) -> HttpResponse:
    model: type[Study] = of.model
    study = access.fetch(request, model, pk)
    offered = actions.of(study)
    try:
        if action == "delete":
            offered.delete(study)
            messages.success(request, f"{study.name} was deleted.")
            return redirect(of.list_route)
        if action == "rerun":
            study = offered.run_again(study)
            reused = " Results that are up to date were reused." if of.model is Batch else ""
            messages.info(request, f"This is a new run, with the same settings.{reused}")
        else:
            {"cancel": offered.cancel, "retry": offered.retry}[action](study)
    except Error as error:
        messages.error(request, str(error))
    return redirect(study)


@require_safe
def _export(
    request: HttpRequest, of: Kind, pk: UUID, kind: downloads.TableFormat
) -> HttpResponseBase:
    if kind not in get_args(downloads.TableFormat):
        raise Http404
    return downloads.table(access.fetch(request, of.model, pk), kind)
