"""One lead through one codec."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from ecgpress import Error
from ecgsite import access, waiting
from ecgsite.reports.result import report
from jobs.models.queue import State
from jobs.models.results import Result


@require_safe
def result(request: HttpRequest, pk: UUID) -> HttpResponse:
    result = access.fetch(request, Result, pk)
    recording = result.lead.recording
    title = f"Compressing and scoring {recording.name}"
    if response := waiting.respond(request, result.job, title):
        return response
    context = {"result": result, "recording": recording, "lead": result.lead}
    reason = result.job.error or "This evaluation was cancelled."
    if result.job.state == State.DONE:
        try:
            return render(request, "results/detail.html", context | report(result))
        except Error as error:
            reason = str(error)
    return render(request, "results/failed.html", {**context, "reason": reason})


urlpatterns = [path("results/<uuid:pk>/", result, name="result")]
