"""One recording: its leads, its trace, and the results that were made from it."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_POST, require_safe

from ecgsite import access, parameters, waiting
from jobs import recordings
from jobs.models.recordings import Recording
from jobs.models.results import Result


@require_safe
def recording(request: HttpRequest, pk: UUID) -> HttpResponse:
    recording = access.fetch(request, Recording, pk)
    if response := waiting.respond(request, recording.job, f"Importing {recording.name}"):
        return response
    if recording.state == "failed":
        return render(request, "recordings/failed.html", {"recording": recording})
    leads = list(recording.leads.all())
    results = Result.objects.filter(lead__recording=recording).defer("data")
    results = results.select_related("lead", "job__after").order_by(
        "-created_at", "lead__index", "job"
    )
    context = {
        "recording": recording,
        "leads": leads,
        "lead": leads[int(parameters.number(request, "lead", 0, 0, len(leads) - 1))],
        "page": parameters.page(request, results, 25),
    }
    return render(request, "recordings/detail.html", context)


@require_POST
def delete(request: HttpRequest, pk: UUID) -> HttpResponse:
    recording = access.fetch(request, Recording, pk)
    recordings.delete(recording)
    messages.success(request, f"Deleted {recording.name}, with its files and results.")
    return redirect("recordings")


urlpatterns = [
    path("recordings/<uuid:pk>/", recording, name="recording"),
    path("recordings/<uuid:pk>/delete/", delete, name="delete-recording"),
]
