"""Results as files for other programs, made a few rows at a time."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

import ecgpress
from ecgpress.records.model import Recording
from ecgpress.tables import as_cell, flatten
from jobs.models.batches import Batch
from jobs.models.queue import State
from jobs.models.results import Result
from jobs.outcomes import results
from jobs.storage import files

SignalFormat = Literal["edf", "csv", "wfdb"]
Table = Iterable[Mapping[str, Any]]

_AT_ONCE = 200


def printed(ids: Sequence[UUID]) -> Iterator[dict[str, Any]]:
    """Yield these results in this order, as the command line prints them."""
    for start in range(0, len(ids), _AT_ONCE):
        part = ids[start : start + _AT_ONCE]
        rows = Result.objects.select_related("lead__recording")
        found = rows.only("data", "lead__recording__name").in_bulk(part)
        yield from (results.as_printed(found[pk]) for pk in part if pk in found)


def done_ids(batch: Batch) -> list[UUID]:
    """Ids first, since sorting whole rows would have the database hold them all."""
    return list(batch.ordered_results().filter(job__state=State.DONE).values_list("pk", flat=True))


def as_json(table: Table) -> Iterator[str]:
    yield "["
    for number, data in enumerate(table):
        yield f"{',' * bool(number)}\n{json.dumps(data)}"
    yield "\n]\n"


def as_csv(table: Table) -> Iterator[str]:
    """The table of `evaluate --csv`. Rows wait in a file until all the columns are known."""
    columns = dict.fromkeys(("record", "lead", "codec"))
    with files.scratch_file() as rows:
        for data in table:
            row = dict(flatten(data))
            columns |= dict.fromkeys(row)
            line = _line([row.get(name) for name in columns])
            rows.write(f"{json.dumps([len(columns), line])}\n".encode())
        yield _line(list(columns)) + "\n"
        rows.seek(0)
        for count, line in map(json.loads, rows):
            yield f"{line}{',' * (len(columns) - count)}\n"


def file_stem(*parts: str) -> str:
    """A name that is safe in a header, on any file system, and as a WFDB record's."""
    return re.sub(r"[^A-Za-z0-9]+", "_", " ".join(parts)).strip("_")[:100] or "ecgpress"


def result_stem(result: Result) -> str:
    return file_stem(result.lead.recording.name[:40], result.lead.name[:15], result.spec)


def write_reconstruction(result: Result, kind: SignalFormat, folder: Path) -> Path:
    """Write it into an empty folder. WFDB's two files come as a zip."""
    stem = result_stem(result)
    path = folder / f"{stem}.{'hea' if kind == 'wfdb' else kind}"
    with results.reconstruction(result) as lead:
        ecgpress.write(Recording(stem, [lead]), path)
    if kind != "wfdb":
        return path
    parts = sorted(folder.iterdir())
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    return path.with_suffix(".zip")


def _line(values: Sequence[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(as_cell, values))
    return text.getvalue().removesuffix("\r\n")
