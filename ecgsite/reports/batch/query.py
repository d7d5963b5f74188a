"""The view of a batch that a URL asks for, and links to other views."""

from collections.abc import Mapping
from urllib.parse import urlencode

from django.utils.html import format_html
from django.utils.safestring import SafeString

#: All that the page reads from its URL.
PARAMETERS = (
    "record",
    "codec",
    "error",
    "measure",
    "at",
    "rows",
    "verdict",
    "spec",
    "sort",
    "page",
)


class Query:
    def __init__(self, given: Mapping[str, object], *, online: bool) -> None:
        self._online = online
        self._values = {name: str(given[name])[:200] for name in PARAMETERS if given.get(name)}

    def __getitem__(self, name: str) -> str:
        return self._values.get(name, "")

    def link(self, part: str, **changes: object) -> SafeString:
        """Return the attributes of a link that redraws one part of the page."""
        if not self._online:
            return SafeString()
        merged = {name: value for name, value in (self._values | changes).items() if value}
        return format_html(
            'href="?{}#{}" data-part="{}" data-set="{}"',
            *(urlencode(merged), part, part, urlencode(changes)),
        )
