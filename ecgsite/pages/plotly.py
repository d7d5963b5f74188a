"""Plotly's script, from its Python package: compressed, and cached for as long as its version."""

import gzip
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.views.decorators.http import require_safe

_PACKAGE = distribution("plotly")


@cache
def script(*, compressed: bool = False) -> bytes:
    text = Path(str(_PACKAGE.locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
    return gzip.compress(text, 5) if compressed else text


@login_not_required
@require_safe
def plotly(request: HttpRequest) -> HttpResponse:
    compressed = "gzip" in request.headers.get("Accept-Encoding", "")
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if compressed:
        headers["Content-Encoding"] = "gzip"
    body = script(compressed=compressed)
    return HttpResponse(body, content_type="text/javascript; charset=utf-8", headers=headers)


urlpatterns = [path(f"assets/plotly-{_PACKAGE.version}.min.js", plotly, name="plotly")]
