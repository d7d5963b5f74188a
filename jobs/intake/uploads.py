"""From files on a local disk to recordings that wait for a worker."""

import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone

from ecgpress import InputError, LimitError, ReadError
from ecgpress.phrases import tidy_sentence
from ecgpress.records.calibration import Corrections
from ecgpress.records.finding import Findings, Found, find
from jobs.intake import corrections, manifests, recordings, sources
from jobs.models.queue import Job, Priority
from jobs.models.recordings import Recording
from jobs.storage import files
from jobs.work import queue

_LISTED_STRAYS = 10
_UNCORRECTED = Corrections()

Uploaded = Sequence["UploadedFile[Any]"]


@dataclass(frozen=True)
class Receipt:
    recordings: list[Recording]
    #: A sentence for each file that belongs to no recording.
    left_out: list[str]


def receive(
    owner: User,
    uploaded: Uploaded,
    *,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
) -> Receipt:
    """Turn the files of one multipart request into recordings: all of them, or none.

    The answer has to name the recordings, so the files are grouped here; a worker reads them.
    """
    given = Corrections(fs, unit, gain)
    with (
        _searched(uploaded) as findings,
        staged(findings.recordings) as names,
        transaction.atomic(),
    ):
        return Receipt(queue_imports(owner, names, given), left_out(findings))


@contextmanager
def receiving_one(uploaded: Uploaded) -> Iterator[str]:
    """Store the files of exactly one signal that is not to become a recording, and yield a key.

    Queue a job with `source=key` in the body; it gets the files from `sources.laid_out`.
    """
    with _searched(uploaded) as findings:
        if (count := len(findings.recordings)) > 1:
            raise InputError(f"These files hold {count:,} recordings; choose those of one.")
        with staged(findings.recordings) as names:
            yield str(next(iter(names)))


def search(folder: Path, unpack_into: Path) -> Findings:
    """Return the recordings among the files, or raise the reason why there are none."""
    findings = find(folder, unpack_into=unpack_into)
    if findings.recordings:
        return findings
    if not findings.strays:
        raise ReadError("None of these files holds an ECG.")
    # A header's fault explains more than that of the files which go with it.
    stray = min(findings.strays, key=lambda one: one.path.suffix.lower() != ".hea")
    raise (LimitError if stray.over_limit else ReadError)(tidy_sentence(stray.reason))


def left_out(findings: Findings) -> list[str]:
    strays = sorted(findings.strays, key=lambda one: one.path.suffix.lower() != ".hea")
    reasons = [tidy_sentence(stray.reason) for stray in strays[:_LISTED_STRAYS]]
    if more := len(strays) - len(reasons):
        reasons.append(f"{more:,} more of the files were left out.")
    return reasons


def distinct_names(found: Sequence[Found]) -> list[str]:
    """Namesakes from different folders go by their paths."""
    counts = Counter(one.name for one in found)
    paths = [str(PurePosixPath(one.place).with_name(one.name)) for one in found]
    again = Counter(paths)
    return [
        one.name if counts[one.name] == 1 else path if again[path] == 1 else one.place
        for one, path in zip(found, paths, strict=True)
    ]


@contextmanager
def staged(
    found: Sequence[Found], progress: Callable[[float], None] = lambda _share: None
) -> Iterator[dict[uuid.UUID, str]]:
    """Store the files under new keys, and yield each one's name. They go if the body raises.

    Files first, then rows: a job never starts before its files are there.
    """
    names: dict[uuid.UUID, str] = {}
    try:
        for one, name in zip(found, distinct_names(found), strict=True):
            names[key := uuid.uuid4()] = name
            sources.keep(key, one, lambda: progress((len(names) - 1) / len(found)))
        yield names
    except BaseException:
        for key in names:
            sources.discard(key)
        raise


def queue_imports(
    owner: User, names: Mapping[uuid.UUID, str], given: Corrections = _UNCORRECTED
) -> list[Recording]:
    """Make a recording of each staged source. Call it in a transaction."""
    # At one moment, so that the list has them in the order of their names.
    same = {"created_at": timezone.now(), "corrections": corrections.as_stored(given)}
    jobs = [
        Job(kind="import", priority=Priority.INTERACTIVE, arguments={"source": str(key)})
        for key in names
    ]
    queue.submit(jobs)
    return [
        recordings.create(owner, name, job, id=key, **same)
        for (key, name), job in zip(names.items(), jobs, strict=True)
    ]


@contextmanager
def _searched(uploaded: Uploaded) -> Iterator[Findings]:
    # Django has already cut each name down to its last part.
    manifest = manifests.checked([(file.name or "recording", file.size or 0) for file in uploaded])
    with files.scratch_folder() as scratch:
        blocks = (block for file in uploaded for block in file.chunks())
        manifests.lay_out(manifest, blocks, scratch / "files")
        yield search(scratch / "files", scratch / "unpacked")
