"""Who is looking: what things are called for them, and where their links lead."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlencode
from uuid import UUID

from django.utils.html import format_html
from django.utils.safestring import SafeString

from jobs.models.batches import Batch
from jobs.models.recordings import Lead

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


@dataclass(frozen=True)
class Viewpoint:
    #: Gives nothing in a file that is to work offline.
    result_url: Callable[[UUID], str]
    #: From a recording's id and name.
    recording_label: Callable[[UUID, str], str] = lambda _, name: name
    #: From a lead's index and name.
    lead_label: Callable[[int, str], str] = lambda _, name: name
    #: Only the owner is told why something failed: a reason can quote a file.
    owner: bool = False

    @property
    def offline(self) -> bool:
        return not self.result_url(UUID(int=0))


class Place(NamedTuple):
    """A lead, as it is shown. Places sort in the order of the page."""

    #: Numbered from 1, so that a URL can name a recording and give nothing away.
    number: int
    position: int
    record: str
    lead: str

    def __str__(self) -> str:
        return f"{self.record}, {self.lead}"


class Query:
    """The view that the URL asks for, and links to other views."""

    def __init__(self, given: Mapping[str, object], *, offline: bool = False) -> None:
        self._offline = offline
        self._values = {name: str(given[name])[:200] for name in PARAMETERS if given.get(name)}

    def __getitem__(self, name: str) -> str:
        return self._values.get(name, "")

    def link(self, part: str, **changes: object) -> SafeString:
        """Return the attributes of a link that redraws one part of the page."""
        if self._offline:
            return SafeString()
        merged = {name: value for name, value in (self._values | changes).items() if value}
        return format_html(
            'href="?{}#{}" data-part="{}" data-set="{}"',
            *(urlencode(merged), part, part, urlencode(changes)),
        )


def places(batch: Batch, viewpoint: Viewpoint) -> dict[UUID, Place]:
    leads = Lead.objects.filter(recording__batches=batch)
    rows = list(leads.values_list("pk", "index", "name", "recording", "recording__name"))
    labels = {pk: viewpoint.recording_label(pk, name) for *_, pk, name in rows}
    order = sorted(labels, key=lambda pk: (_natural(labels[pk]), pk))
    numbers = {pk: number for number, pk in enumerate(order, 1)}
    return {
        pk: Place(numbers[recording], index, labels[recording], viewpoint.lead_label(index, name))
        for pk, index, name, recording, _ in rows
    }


def _natural(label: str) -> str:
    """Put "Recording 9" before "Recording 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), label.casefold())
