"""Taking in dropped files."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from ecgpress import Error
from ecgsite import access
from jobs import uploads
from jobs.running import explain


@require_POST
def upload(request: HttpRequest) -> HttpResponse:
    """Answer a script with JSON, and a plain form with a redirect."""
    scripted = not request.accepts("text/html")
    try:
        receipt = uploads.receive(access.account(request), request.FILES.getlist("files"))
    except (Error, OSError) as error:
        if not (reason := explain(error)):
            raise
        if scripted:
            return JsonResponse({"error": reason}, status=400)
        messages.error(request, reason)
        return redirect("recordings")
    for reason in receipt.left_out:
        messages.warning(request, reason)
    first, *others = receipt.recordings
    url = reverse("recordings") if others or receipt.left_out else first.get_absolute_url()
    return JsonResponse({"url": url}) if scripted else redirect(url)


urlpatterns = [path("recordings/upload/", upload, name="upload")]
