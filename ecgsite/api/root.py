"""The API as a whole. Every refusal is `{"detail": "One sentence."}`."""

from collections.abc import Callable
from functools import wraps
from typing import cast

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import ObjectDoesNotExist, RequestDataTooBig, SuspiciousOperation
from django.db import OperationalError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.http.multipartparser import MultiPartParserError
from django.urls import URLPattern, re_path
from django.views.decorators.csrf import csrf_exempt
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, ValidationError
from ninja.operation import Operation

import ecgpress
from ecgpress.phrases import tidy_sentence
from ecgsite.api import (
    batches,
    collections,
    link_studies,
    recordings,
    results,
    schedules,
    shares,
    streams,
    tokens,
)
from ecgsite.api.common import Bearer
from jobs.storage.files import StorageError
from jobs.work.running import explain

View = Callable[..., HttpResponseBase]


class _Api(NinjaAPI):
    def get_openapi_operation_id(self, operation: Operation) -> str:
        """Generated clients name their methods after these, so never rename a route's function."""
        return operation.view_func.__name__


api = _Api(
    title="ecgpress",
    version=ecgpress.__version__,
    description="Compress ECGs, and score what it does to their diagnosis. Make a token on the "
    "site's API page, or with `ecgpress user add NAME --token`.",
    auth=Bearer(),
    urls_namespace="api",
    # Swagger would otherwise ask a site of its makers for a badge.
    docs=Swagger({"validatorUrl": None, "defaultModelsExpandDepth": 0}),
)
api.add_router("/recordings", recordings.router)
api.add_router("/collections", collections.router)
api.add_router("", batches.router)
api.add_router("", results.router)
api.add_router("/schedules", schedules.router)
api.add_router("/link-studies", link_studies.router)
api.add_router("/streams", streams.router)
api.add_router("", shares.router)
api.add_router("/tokens", tokens.router)


def refuse(status: int, sentence: str) -> HttpResponse:
    return JsonResponse({"detail": tidy_sentence(sentence)[:1000]}, status=status)


def urls() -> tuple[list[URLPattern], str, str]:
    """For `path("api/", …)`. The routes ask for a token themselves, and for no session."""
    routes, app, namespace = api.urls
    patterns = [*cast(list[URLPattern], routes), re_path("", _no_route, name="no-route")]
    for pattern in patterns:
        pattern.callback = login_not_required(_refusing_in_json(pattern.callback))
    return patterns, app, namespace


@csrf_exempt
def _no_route(request: HttpRequest) -> HttpResponse:
    return refuse(404, "There is no such route or id; /api/docs lists the routes.")


def _refusing_in_json(view: View) -> View:
    """Ninja turns a wrong method away in plain text, and has no handler for that."""

    @wraps(view)
    def respond(request: HttpRequest, **arguments: object) -> HttpResponseBase:
        response = view(request, **arguments)
        if response.status_code != 405:
            return response
        refusal = refuse(405, f"This route takes only {response['Allow']}.")
        refusal["Allow"] = response["Allow"]
        return refusal

    return respond


@api.exception_handler(AuthenticationError)
def _unknown(request: HttpRequest, error: Exception) -> HttpResponse:
    response = refuse(401, "Send a valid token, as Authorization: Bearer TOKEN.")
    response["WWW-Authenticate"] = "Bearer"
    return response


# A row can be deleted between a request's first look at it and its taking the lock.
@api.exception_handler(ObjectDoesNotExist)
@api.exception_handler(Http404)
def _absent(request: HttpRequest, error: Exception) -> HttpResponse:
    return refuse(404, "You have nothing with this id.")


@api.exception_handler(ValidationError)
def _malformed(request: HttpRequest, error: ValidationError) -> HttpResponse:
    first = error.errors[0]
    # The place starts with the source, and for a body with the name of our own argument.
    place = first["loc"][2:] if first["loc"][0] == "body" else first["loc"][1:]
    name = ".".join(map(str, place)) or "The body"
    return refuse(422, f"{name}: {first['msg'].rstrip('.')}.")


@api.exception_handler(ecgpress.Error)
def _mistaken(request: HttpRequest, error: Exception) -> HttpResponse:
    return refuse(500 if isinstance(error, StorageError) else 400, str(error))


@api.exception_handler(SuspiciousOperation)
@api.exception_handler(MultiPartParserError)
def _unreadable(request: HttpRequest, error: Exception) -> HttpResponse:
    if isinstance(error, RequestDataTooBig):
        return refuse(413, "The body is too large; only files can be of any size.")
    return refuse(400, "The body is not valid multipart data, or has too many parts; send a zip.")


@api.exception_handler(OSError)
@api.exception_handler(OperationalError)
def _unable(request: HttpRequest, error: Exception) -> HttpResponse:
    if sentence := explain(error):
        return refuse(507, sentence)
    raise error
