"""One batch: its progress, its answer, and what can be done with it."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from ecgpress import Error
from ecgsite import access
from ecgsite.reports.batch import BatchReport, Viewpoint
from jobs.models.batches import Batch
from jobs.models.queue import State
from jobs.studies import batches

# The parts of the report that can be redrawn alone.
_PARTS = ("curves", "heat", "table")
_LISTED = 10


@require_safe
def batch(request: HttpRequest, pk: UUID) -> HttpResponse:
    batch = access.fetch(request, Batch, pk)
    if request.headers.get("HX-Trigger") == "progress":
        context = _progress(batch)
        if not context["progress"].is_open:
            return HttpResponseClientRefresh()
        return render(request, "batches/progress.html", context)
    # Before the report, so that a batch that ends in between is polled once more.
    part = request.headers.get("X-Part")
    context = {} if part in _PARTS else _progress(batch)
    context["report"] = BatchReport(batch, _viewpoint(), request.GET)
    if part in _PARTS:
        return render(request, f"batches/{part}.html", context)
    problems = batches.problems(batch)
    context |= {"problems": problems[:_LISTED], "more_problems": len(problems[_LISTED:])}
    context["can_retry"] = batches.can_retry(batch, context["progress"])
    return render(request, "batches/detail.html", context)


@require_POST
def act(request: HttpRequest, pk: UUID, action: str) -> HttpResponse:
    batch = access.fetch(request, Batch, pk)
    try:
        if action == "rerun":
            batch = batches.run_again(batch)
            messages.info(request, "This is a new batch. Results that are up to date were reused.")
        else:
            {"cancel": batches.cancel, "retry": batches.retry}[action](batch)
    except Error as error:
        messages.error(request, str(error))
    return redirect(batch)


@require_POST
def delete(request: HttpRequest, pk: UUID) -> HttpResponse:
    batch = access.fetch(request, Batch, pk)
    batches.delete(batch)
    messages.success(request, f"{batch.name} was deleted.")
    return redirect("batches")


def _progress(batch: Batch) -> dict[str, Any]:
    progress = batch.progress()
    context: dict[str, Any] = {"batch": batch, "progress": progress}
    if progress.is_open:
        running = batch.results.filter(job__state=State.RUNNING).defer("data")
        context["running"] = running.select_related("lead__recording", "job")[:_LISTED]
        left_s = batches.time_left_s(batch, progress)
        # No finer than the estimate deserves.
        step_s = 5 if (left_s or 0) < 120 else 60
        context["time_left_s"] = left_s and max(round(left_s / step_s), 1) * step_s
    return context


def _viewpoint() -> Viewpoint:
    # Reversing thousands of URLs would take longer than the rest of the page.
    blank = UUID(int=0)
    before, _, after = reverse("result", args=[blank]).partition(str(blank))
    return Viewpoint(lambda pk: f"{before}{pk}{after}", owner=True)


urlpatterns = [
    path("batches/<uuid:pk>/", batch, name="batch"),
    path("batches/<uuid:pk>/delete/", delete, name="batch-delete"),
    *(
        path(f"batches/<uuid:pk>/{action}/", act, {"action": action}, name=f"batch-{action}")
        for action in ("cancel", "retry", "rerun")
    ),
]
