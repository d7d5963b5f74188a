"""The first page: the user's recordings, the drop zone and the demos."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from ecgsite import access, demo_cards, parameters
from ecgsite.navigation import Entry
from jobs.models.recordings import Recording

NAVIGATION = [Entry(10, "Recordings", "recordings", ("/recordings/", "/demos/", "/results/"))]


@require_safe
def recordings(request: HttpRequest) -> HttpResponse:
    query = parameters.text(request, "q")
    rows = access.owned(request, Recording).select_related("job").prefetch_related("leads")
    page = parameters.page(request, rows.filter(name__icontains=query))
    context = {
        "page": page,
        "query": query,
        "importing": any(recording.job.is_open for recording in page),
        "demos": demo_cards.cards(),
    }
    return render(request, "recordings/list.html", context)


urlpatterns = [path("", recordings, name="recordings")]
