"""From uploaded files to recordings that wait for a worker."""

import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from ecgpress import InputError, ReadError
from ecgpress.records.finding import Found, find
from jobs import files, queue, recordings
from jobs.models.recordings import Recording, recording_folder

_MAX_NAME_BYTES = 255
_LISTED_STRAYS = 10


@dataclass(frozen=True)
class Receipt:
    recordings: list[Recording]
    #: A sentence for each file that belongs to no recording.
    left_out: list[str]


def source_folder(recording_id: object) -> str:
    """Holds a recording's files, numbered, until it is imported. Its job has their names."""
    return f"{recording_folder(recording_id)}/source"


def receive(owner: User, uploaded: Sequence["UploadedFile[Any]"]) -> Receipt:
    """Group the files into recordings and queue their import: all of them, or none."""
    if not uploaded:
        raise InputError("Choose at least one file.")
    with files.scratch_folder() as scratch:
        _lay_out(uploaded, scratch / "files")
        findings = find(scratch / "files", unpack_into=scratch / "unpacked")
        reasons = [recordings.tidy_sentence(stray.reason) for stray in findings.strays]
        if not findings.recordings:
            raise ReadError(reasons[0] if reasons else "None of these files holds an ECG.")
        created = _keep(owner, findings.recordings)
    if more := len(reasons[_LISTED_STRAYS:]):
        reasons[_LISTED_STRAYS:] = [f"{more:,} more of the files were left out."]
    return Receipt(created, reasons)


def _lay_out(uploaded: Sequence["UploadedFile[Any]"], folder: Path) -> None:
    folder.mkdir()
    for file in uploaded:
        # Django has already cut the name down to its last part.
        name = file.name or "recording"
        if len(os.fsencode(name)) > _MAX_NAME_BYTES:
            raise InputError(f"The name of {name[:40]}… is too long; shorten it.")
        if (folder / name).exists():
            raise InputError(f"Two of the files are called {name}; upload them one at a time.")
        with (folder / name).open("wb") as copy:
            copy.writelines(file.chunks())


def _keep(owner: User, found: Sequence[Found]) -> list[Recording]:
    """Files first, then rows: a job never starts before its files are there."""
    ids = [uuid.uuid4() for _ in found]
    try:
        for pk, one in zip(ids, found, strict=True):
            for number, path in enumerate(one.files):
                with path.open("rb") as file:
                    files.save(f"{source_folder(pk)}/{number}", file)
        with transaction.atomic():
            return [
                recordings.create(
                    owner, one.name, queue.enqueue("import", names=_names(one)), id=pk
                )
                for pk, one in zip(ids, found, strict=True)
            ]
    except BaseException:
        for pk in ids:
            files.delete_folder(recording_folder(pk))
        raise


def _names(found: Found) -> list[str]:
    root = os.path.commonpath([path.parent for path in found.files])
    return [path.relative_to(root).as_posix() for path in found.files]
