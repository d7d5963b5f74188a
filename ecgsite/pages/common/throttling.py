"""Forms that someone could use to guess."""

from django.http import HttpResponse

from jobs.people.throttle import ThrottledError


def refuse(page: HttpResponse, error: ThrottledError) -> HttpResponse:
    page.status_code = 429
    page.headers["Retry-After"] = str(error.wait_s)
    return page
