"""Storing a result, and getting back at its signals and beats."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ecgpress import scoring
from ecgpress.codecs.decompress import decompress
from ecgpress.records.model import Lead
from jobs import files
from jobs.models.results import Result
from jobs.running import Run

_COPIED = ("cr", "prdn", "wdd", "verdict")


def store(run: Run, data: dict[str, Any], beats: scoring.BeatTable, stream: BinaryIO) -> None:
    """Save the result that a job has made, and finish the job."""
    row = run.job.result
    folder = run.folder(row.folder)
    row.ecgz_file = files.save(f"{folder}/stream.ecgz", stream)
    with files.scratch_file() as file:
        beats.save(file)
        row.beats_file = files.save(f"{folder}/beats", file)
    row.data = data
    for name in _COPIED:
        setattr(row, name, data[name])
    with run.finishing():
        row.save(update_fields=["ecgz_file", "beats_file", "data", *_COPIED])


def original(result: Result) -> Lead:
    """Return the lead as it was scored."""
    lead = result.lead.open()
    return scoring.band_passed(lead) if result.options["band_pass"] else lead


@contextmanager
def reconstruction(result: Result) -> Iterator[Lead]:
    """No reconstruction is stored: a window is decoded from the stream when it is asked for."""
    with files.open_file(result.ecgz_file) as file:
        yield decompress(file, verify=False).leads[0]


def beat_table(result: Result, window: tuple[float, float] | None = None) -> scoring.BeatTable:
    """Return the per-beat table, or its rows in and around a window of samples."""
    with files.open_file(result.beats_file) as file:
        return scoring.BeatTable.load(file, window=window)
