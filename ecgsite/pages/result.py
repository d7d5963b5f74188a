"""One lead through one codec."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from ecgpress import Error
from ecgsite import access
from ecgsite.pages.common import waiting
from ecgsite.reports import offline
from ecgsite.reports.audience import Owner
from ecgsite.reports.result import report
from jobs.models.queue import State
from jobs.models.results import Result
from jobs.outcomes import results


@require_safe
@gzip_page
def result(request: HttpRequest, pk: UUID) -> HttpResponse:
    result = access.fetch(request, Result, pk)
    title = f"Compressing and scoring {result.lead.recording.name}"
    if response := waiting.respond(request, result.job, title):
        return response
    if result.job.state != State.DONE:
        return _failed(request, result, result.job.error or "This evaluation was cancelled.")
    try:
        context = report(result, results.beat_table(result), Owner(request))
    except Error as error:
        return _failed(request, result, str(error))
    context |= {"result": result, "recording": result.lead.recording}
    return render(request, "results/detail.html", context)


@require_safe
@gzip_page
def result_offline(request: HttpRequest, pk: UUID) -> HttpResponse:
    result = access.fetch(request, Result, pk, job__state=State.DONE)
    try:
        return offline.of_result(result)
    except Error as error:
        return _failed(request, result, str(error))


def _failed(request: HttpRequest, result: Result, reason: str) -> HttpResponse:
    context = {"result": result, "recording": result.lead.recording, "lead": result.lead}
    return render(request, "results/failed.html", {**context, "reason": reason})


urlpatterns = [
    path("results/<uuid:pk>/", result, name="result"),
    path("results/<uuid:pk>/report.html", result_offline, name="result-offline"),
]
