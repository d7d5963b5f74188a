"""One batch: its progress, and its results as they come."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from ecgsite import access, parameters
from jobs.models.batches import Batch


@require_safe
def batch(request: HttpRequest, pk: UUID) -> HttpResponse:
    batch = access.fetch(request, Batch, pk)
    progress = batch.progress()
    results = batch.results.select_related("lead__recording", "job__after").defer("data")
    results = results.order_by("lead__recording__name", "lead__recording_id", "lead__index", "job")
    context = {"batch": batch, "progress": progress, "page": parameters.page(request, results, 100)}
    return render(request, "batches/detail.html", context)


urlpatterns = [path("batches/<uuid:pk>/", batch, name="batch")]
