"""Where the site is, and where a request comes from."""

import ipaddress
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest


def absolute(request: HttpRequest, path: str) -> str:
    """Return a link that is to be sent to someone."""
    return f"{settings.SITE_URL}{path}" if settings.SITE_URL else request.build_absolute_uri(path)


def is_local(request: HttpRequest) -> bool:
    """Whether such links work only on the server's own computer."""
    return urlsplit(absolute(request, "/")).hostname in ("localhost", "127.0.0.1", "::1")


def client(request: HttpRequest) -> str:
    """Behind a proxy, only the last forwarded address is the proxy's word; the rest is hearsay."""
    direct: str = request.META.get("REMOTE_ADDR", "")
    if not settings.SECURE_PROXY_SSL_HEADER:
        return direct
    try:
        forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
        return str(ipaddress.ip_address(forwarded.partition("%")[0]))
    except ValueError:
        return direct
