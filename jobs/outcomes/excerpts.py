"""Parts of stored results and analyses, quickly enough for a page to be turned."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from django.db import transaction
from django.db.models import QuerySet

from ecgpress.arrays import Bools, Counts
from ecgpress.records.chunked import ChunkedSamples
from ecgpress.records.model import CHUNK_SAMPLES, Lead
from ecgpress.scoring import Beats
from ecgpress.scoring.analysis import load_beats, load_unreadable
from ecgpress.waves import Stretch
from jobs.models.queue import Job, Priority, State
from jobs.models.recordings import Lead as StoredLead
from jobs.models.results import Analysis, Result
from jobs.outcomes import analyses, results
from jobs.storage import files
from jobs.work import queue

# 48 MB a process: the places that one report shows, so that going to one of them is instant.
_KEPT_CHUNKS = 12


@dataclass(frozen=True, eq=False)
class Rhythm:
    """An original's beats. A column is unpacked when it is first used."""

    beats: Beats
    ectopic: Bools


@contextmanager
def reconstruction(result: Result) -> Iterator[Lead]:
    """Like `results.reconstruction`, but a chunk is not decoded again for the next window."""
    with results.reconstruction(result) as lead:
        load = partial(_chunk, result, result.ecgz_file)
        kept = ChunkedSamples(len(lead), CHUNK_SAMPLES, load)
        yield lead if result.is_own else replace(lead, samples=kept)


@lru_cache(maxsize=_KEPT_CHUNKS)
def _chunk(result: Result, _file: str, index: int) -> Counts:
    with results.reconstruction(result) as lead:
        return lead.counts(index * CHUNK_SAMPLES, (index + 1) * CHUNK_SAMPLES)


def first_sample(result: Result) -> int:
    """Where in its lead a result begins: an uploaded reconstruction can cover only a part."""
    return int(result.upload["start"]) if result.upload else 0


def finished_analysis(lead: StoredLead) -> Analysis | None:
    return _analyses(lead).filter(job__state=State.DONE).first()


def request_analysis(lead: StoredLead) -> Analysis:
    """Return the lead's analysis, queueing it if no batch has. One that failed stays so."""
    found = _analyses(lead).exclude(job__state=State.CANCELLED).first()
    if found is None:
        with transaction.atomic():
            queue.lock_owner(lead.recording.owner_id)
            plan, jobs = analyses.Plan([lead]), list[Job]()
            found = plan.analysis_of(lead, jobs)
            queue.submit(jobs)
            plan.save()
    waiting = Job.objects.filter(pk=found.job_id, state=State.QUEUED)
    waiting.exclude(priority=Priority.INTERACTIVE).update(priority=Priority.INTERACTIVE)
    found.job.refresh_from_db()
    return found


def _analyses(lead: StoredLead) -> QuerySet[Analysis]:
    return lead.analyses.filter(version=analyses.version(), band_pass=False)


def rhythm(analysis: Analysis, window: tuple[float, float] | None = None) -> Rhythm:
    """Return all beats, or those in and around a window of samples."""
    with files.open_file(analysis.file) as file:
        return Rhythm(*load_beats(file, window))


def unreadable(analysis: Analysis) -> tuple[Stretch, ...]:
    return _unreadable(analysis.file) if analysis.file else ()


@lru_cache(maxsize=64)
def _unreadable(name: str) -> tuple[Stretch, ...]:
    with files.open_file(name) as file:
        return load_unreadable(file)
