"""The list of the user's batches."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from ecgsite import access
from ecgsite.pages.common import parameters
from ecgsite.pages.common.navigation import Entry
from jobs.models.batches import Batch

NAVIGATION = [Entry(20, "Batches", "batches", ("/batches/",))]


@require_safe
def batches(request: HttpRequest) -> HttpResponse:
    page = parameters.page(request, access.owned(request, Batch), 25)
    rows = [(batch, batch.progress()) for batch in page]
    context = {"page": page, "rows": rows, "running": any(progress.is_open for _, progress in rows)}
    return render(request, "batches/list.html", context)


urlpatterns = [path("batches/", batches, name="batches")]
