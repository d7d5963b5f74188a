"""Plotly's script: compressed, and cached for as long as its version."""

import gzip
from functools import cache

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.views.decorators.http import require_safe

from ecgsite.charts import plotly


@cache
def _compressed() -> bytes:
    return gzip.compress(plotly.script(), 5)


@login_not_required
@require_safe
def script(request: HttpRequest) -> HttpResponse:
    compressed = "gzip" in request.headers.get("Accept-Encoding", "")
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if compressed:
        headers["Content-Encoding"] = "gzip"
    body = _compressed() if compressed else plotly.script()
    return HttpResponse(body, content_type="text/javascript; charset=utf-8", headers=headers)


urlpatterns = [path(f"assets/plotly-{plotly.VERSION}.min.js", script, name="plotly")]
