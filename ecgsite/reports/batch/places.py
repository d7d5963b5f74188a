"""What a batch's page calls each lead, and in which order they stand."""

import re
from typing import NamedTuple
from uuid import UUID

from ecgsite.reports.audience import Audience
from jobs.models.batches import Batch
from jobs.models.recordings import Lead


class Place(NamedTuple):
    """A lead, as it is shown. Places sort in the order of the page."""

    #: Numbered from 1, so that a URL can name a recording and give nothing away.
    number: int
    position: int
    record: str
    lead: str

    def __str__(self) -> str:
        return f"{self.record}, {self.lead}"


def places(batch: Batch, audience: Audience) -> dict[UUID, Place]:
    leads = Lead.objects.filter(recording__batches=batch)
    rows = list(leads.values_list("pk", "index", "name", "recording", "recording__name"))
    labels = {pk: audience.recording_label(pk, name) for *_, pk, name in rows}
    order = sorted(labels, key=lambda pk: (_natural(labels[pk]), pk))
    numbers = {pk: number for number, pk in enumerate(order, 1)}
    return {
        pk: Place(numbers[recording], index, labels[recording], audience.lead_label(index, name))
        for pk, index, name, recording, _ in rows
    }


def _natural(label: str) -> str:
    """Put "Recording 9" before "Recording 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), label.casefold())
