"""The REST API under /api/, with its OpenAPI page at /api/docs."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import path, re_path
from django.views.decorators.csrf import csrf_exempt

from ecgsite.api.root import api, refuse


@csrf_exempt
def _no_route(request: HttpRequest) -> HttpResponse:
    return refuse(404, "There is no such route or id; /api/docs lists the routes.")


_routes, _app, _namespace = api.urls
_routes.append(re_path("", _no_route, name="no-route"))
for _route in _routes:
    # They ask for a token themselves.
    if _route.callback:
        login_not_required(_route.callback)

urlpatterns = [path("api/", (_routes, _app, _namespace))]
