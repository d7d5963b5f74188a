"""Who a report is for: which results it may lead to, by what addresses, and under what names."""

import re
from functools import cached_property
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from ecgsite import access
from jobs.models.queue import State
from jobs.models.recordings import Lead, Recording
from jobs.models.results import Result
from jobs.models.shares import Comment, Share

# A lead's name is text from a header, so only these are passed on.
_STANDARD_LEAD = re.compile(
    r"(?:(?:ecg|ekg|lead)[ _-]?){0,2}"
    r"((?:ml|d)?i{1,3}|-?av[rlf]|m?v[1-9]r?|v?[xyz]|(?:mcl|cm|cc|cs|ml)[1-6]|es|as|ai)",
    re.IGNORECASE | re.ASCII,
)
_OF_ALIGNMENT = re.compile(
    r"The reconstruction is |It is |It does not cover |A scale is not stated"
)


def neutral_lead(index: int, name: str) -> str:
    standard = _STANDARD_LEAD.fullmatch(name)
    return standard[1] if standard else str(index + 1)


class Audience:
    """Anyone but the owner. With no link either, this is the reader of a downloaded file."""

    def results(self) -> QuerySet[Result]:
        return Result.objects.none()

    def url(self, result_id: UUID, part: str = "") -> str:
        """Return the address of a result's page, or of a part of it such as "window"."""
        return ""

    def originals(self, recording: Recording) -> dict[Lead, str]:
        """Return the leads that may be seen without a result, and their windows' addresses."""
        return {}

    def recording_label(self, recording: Recording) -> str:
        return "ECG recording"

    def lead_label(self, lead: Lead) -> str:
        return neutral_lead(lead.index, lead.name)

    def comments(self, result: Result) -> QuerySet[Comment]:
        return Comment.objects.none()

    def notes(self, result: Result) -> list[str]:
        """What the codec had to say, with the lead's name taken out."""
        data = result.data or {}
        if result.is_own:
            # The others quote the names of the leads in the uploaded file.
            return [note for note in data["notes"] if _OF_ALIGNMENT.match(note)]
        label = self.lead_label(result.lead)
        named = re.compile(rf"(?<=[Ll]ead ){re.escape(data['lead'])}")
        return [
            named.sub(label, note)
            for note in data["notes"]
            if label == data["lead"] or data["lead"] not in named.sub("", note)
        ]


class Owner(Audience):
    def __init__(self, request: HttpRequest) -> None:
        self._request = request

    def results(self) -> QuerySet[Result]:
        return access.owned(self._request, Result).filter(job__state=State.DONE)

    def url(self, result_id: UUID, part: str = "") -> str:
        return reverse(f"result-{part}" if part else "result", args=[result_id])

    def originals(self, recording: Recording) -> dict[Lead, str]:
        return {lead: reverse("lead-window", args=[lead.pk]) for lead in recording.leads.all()}

    def recording_label(self, recording: Recording) -> str:
        return recording.name

    def lead_label(self, lead: Lead) -> str:
        return lead.name

    def comments(self, result: Result) -> QuerySet[Comment]:
        return result.comments.select_related("share")

    def notes(self, result: Result) -> list[str]:
        return list((result.data or {})["notes"])


class Reader(Audience):
    """One browser that came by a share link."""

    def __init__(self, share: Share, token: str, name: str, *, known: bool) -> None:
        self.share = share
        self.token = token
        #: Random, and kept in a cookie; `known` if the browser has sent that back.
        self.name = name
        self.known = known

    def results(self) -> QuerySet[Result]:
        return self.share.opened_results()

    def url(self, result_id: UUID, part: str = "") -> str:
        return reverse(f"shared-{part or 'result'}", args=[self.token, result_id])

    def recording_label(self, recording: Recording) -> str:
        return self.numbered(recording.pk) if self.share.batch_id else "ECG recording"

    def numbered(self, recording_id: UUID) -> str:
        return self._labels.get(recording_id, "Recording")

    def comments(self, result: Result) -> QuerySet[Comment]:
        """A link may go to several readers, who are not to sway each other."""
        return self.share.comments.filter(result=result, reader=self.name)

    @cached_property
    def _labels(self) -> dict[UUID, str]:
        return numbered_recordings(Recording.objects.filter(batches=self.share.batch_id))


def numbered_recordings(recordings: QuerySet[Recording]) -> dict[UUID, str]:
    """In the order of their random ids, which says nothing of names or dates."""
    ids = sorted(recordings.values_list("pk", flat=True))
    return {pk: f"Recording {number}" for number, pk in enumerate(ids, 1)}
