"""Downloads of a batch's table, and of a result's stream or reconstruction."""

from typing import get_args
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.http import require_safe

from ecgpress import Error
from ecgsite import access, downloads
from jobs.models.batches import Batch
from jobs.models.results import Result
from jobs.outcomes.exports import SignalFormat


@require_safe
def table(request: HttpRequest, pk: UUID, kind: downloads.TableFormat) -> HttpResponseBase:
    batch = access.fetch(request, Batch, pk)
    if kind not in get_args(downloads.TableFormat):
        raise Http404
    return downloads.table(batch, kind)


@require_safe
def signal(request: HttpRequest, pk: UUID, kind: SignalFormat | None = None) -> HttpResponseBase:
    result = access.fetch(request, Result, pk)
    if kind and kind not in get_args(SignalFormat):
        raise Http404
    try:
        return downloads.reconstruction(result, kind) if kind else downloads.stream(result)
    except Error as error:
        messages.error(request, str(error))
        return redirect(result)


urlpatterns = [
    path("batches/<uuid:pk>/results.<slug:kind>", table, name="batch-export"),
    path("results/<uuid:pk>/stream.ecgz", signal, name="result-ecgz"),
    path("results/<uuid:pk>/reconstruction.<slug:kind>", signal, name="result-download"),
]
