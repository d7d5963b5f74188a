"""Opening and ending streams. Whatever ends one, what has come of it becomes a recording."""

from dataclasses import replace
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from ecgpress import LimitError
from ecgpress.live.description import Description
from jobs.intake import recordings
from jobs.models.queue import Job, State
from jobs.models.recordings import Recording
from jobs.models.streams import Part, Phase, Reading, Stream
from jobs.names import tidy_name
from jobs.work import queue

MAX_OPEN = 50
#: A stream that goes on is cut into recordings of this length.
PART_S = 24 * 3600
#: How long a sender can be silent before its stream is made a recording, and before it is gone.
ABANDONED_AFTER = timedelta(minutes=10)
FORGOTTEN_AFTER = timedelta(days=7)
TREND_S = 3600

_STOPPED_AFTER = timedelta(seconds=10)
_STORE_AGAIN_AFTER = timedelta(minutes=10)


def start(owner: User, name: str, description: Description) -> Stream:
    description = description.checked()
    leads = [
        replace(lead, name=tidy_name(lead.name) or f"Lead {number}")
        for number, lead in enumerate(description.leads, 1)
    ]
    stated = replace(description, leads=leads).to_dict()
    with transaction.atomic():
        queue.lock_owner(owner.pk)
        if Stream.objects.filter(owner=owner, phase=Phase.OPEN).count() >= MAX_OPEN:
            raise LimitError(f"You have {MAX_OPEN} streams open, which is the limit.")
        name = tidy_name(name) or "stream"
        return Stream.objects.create(owner=owner, name=name, stated=stated)


@transaction.atomic
def finish(stream: Stream, length: int) -> None:
    """Take the sender's word that this was all, unless some of it has yet to come."""
    hold(stream)
    if length <= stream.received:
        stream.stop, stream.heard_at = True, timezone.now()
        _close(stream, Phase.FINISHED)


@transaction.atomic
def end(stream: Stream) -> None:
    """Ask the sender to finish. If it is out of touch, do not wait for it."""
    hold(stream)
    stream.stop = True
    if stream.state == "no_sender":
        _close(stream, Phase.ABANDONED)
    stream.save(update_fields=["stop"])


@transaction.atomic
def delete(stream: Stream) -> None:
    """Delete it with all that is not a recording yet."""
    hold(stream)
    Recording.objects.filter(stream_part__stream=stream).exclude(job__state=State.DONE).delete()
    stream.delete()


def hold(stream: Stream) -> None:
    """Lock the row until the transaction ends, and read it anew."""
    stream.refresh_from_db(from_queryset=Stream.objects.select_for_update())


def cut(stream: Stream) -> None:
    """Have a worker make a recording of what is in none yet. `hold` the stream, and save it."""
    if stream.received > stream.origin:
        number = stream.parts.count() + 1
        name = stream.name if number == 1 else f"{stream.name[:180]}, part {number}"
        recording = recordings.create(stream.owner, name, queue.enqueue("stream"))
        span = {"start": stream.origin, "stop": stream.received}
        Part.objects.create(stream=stream, recording=recording, **span)
    stream.origin, stream.revision = stream.received, stream.revision + 1


def tend() -> None:
    """Close the streams whose senders have gone, and remove what is of no more use."""
    now = timezone.now()
    gone = Q(heard_at__lt=now - ABANDONED_AFTER) | Q(stop=True, heard_at__lt=now - _STOPPED_AFTER)
    silent = Stream.objects.filter(gone, phase=Phase.OPEN)
    # Only at the second look: the site itself may have been down, with the sender about to call.
    for pk in list(silent.filter(overdue=True).values_list("pk", flat=True)):
        with transaction.atomic():
            if stream := silent.select_for_update().filter(pk=pk).first():
                _close(stream, Phase.ABANDONED)
    if silent.exists():
        silent.update(overdue=True)
    # The samples are still here, and a full disk or a storage server's outage passes.
    failed = Job.objects.filter(state=State.FAILED, finished_at__lt=now - _STORE_AGAIN_AFTER)
    if (again := failed.filter(kind="stream", recording__stream_part__isnull=False)).exists():
        queue.requeue(again)
    unstored = Part.objects.exclude(recording__job__state=State.DONE).values("stream")
    old = Stream.objects.filter(heard_at__lt=now - FORGOTTEN_AFTER).exclude(phase=Phase.OPEN)
    for stream in old.exclude(pk__in=unstored):
        stream.delete()


def trim_trend(stream: Stream) -> None:
    oldest = stream.received - round(TREND_S * stream.description.fs)
    Reading.objects.filter(stream=stream, at__lt=oldest).delete()


def _close(stream: Stream, phase: Phase) -> None:
    cut(stream)
    stream.phase = phase
    stream.save()
