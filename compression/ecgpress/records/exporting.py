"""What the writers share: files that appear whole or not at all, and frames of mixed rates."""

import math
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from ecgpress.arrays import Counts
from ecgpress.errors import InputError
from ecgpress.records.model import CHUNK_SAMPLES, MISSING, Lead
from ecgpress.records.names import tidy

_LONGEST_FRAME_S = 1000


class RoundingWarning(UserWarning):
    """The format has fewer bits than a lead needs, so its samples were rounded."""


class Staging:
    """Files written under hidden names, and moved into place together if all goes well."""

    def __init__(self) -> None:
        self._moves: list[tuple[Path, Path]] = []
        self._files = ExitStack()

    def open(self, path: Path) -> BinaryIO:
        draft = path.with_name(f".{secrets.token_hex(8)}.part")
        file = self._files.enter_context(draft.open("xb"))
        self._moves.append((draft, path))
        return file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, fault: type[BaseException] | None, *_: object) -> None:
        try:
            self._files.close()
            for draft, path in self._moves if fault is None else []:
                draft.replace(path)
        finally:
            for draft, _path in self._moves:
                draft.unlink(missing_ok=True)


def shortest_frame(leads: Sequence[Lead]) -> tuple[Fraction, list[int]]:
    """Return the shortest time in which every lead has a whole number of samples, and those."""
    fastest = max(lead.fs for lead in leads)
    shares = [Fraction(lead.fs / fastest).limit_denominator(20_000) for lead in leads]
    most = math.lcm(*(share.denominator for share in shares))
    exact = all(math.isclose(s * fastest, lead.fs) for s, lead in zip(shares, leads, strict=True))
    if not exact or most / fastest > _LONGEST_FRAME_S:
        raise InputError("The leads' sampling rates have no common frame, so write them as .csv.")
    seconds = most / Fraction(fastest).limit_denominator(10_000)
    return seconds, [int(share * most) for share in shares]


def frame_count(leads: Sequence[Lead], per_frame: Sequence[int]) -> int:
    return max(-(-len(lead) // own) for lead, own in zip(leads, per_frame, strict=True))


def frame_blocks(leads: Sequence[Lead], per_frame: Sequence[int]) -> Iterator[list[Counts]]:
    """Yield a table per lead, with a row per frame; past a lead's end, samples are missing."""
    frames = frame_count(leads, per_frame)
    # A whole chunk of each lead at a time, since a compressed lead decodes by the chunk.
    step = max(min(CHUNK_SAMPLES // max(per_frame), 16 * CHUNK_SAMPLES // sum(per_frame)), 1)
    for start in range(0, frames, step):
        rows = min(step, frames - start)
        tables = []
        for lead, own in zip(leads, per_frame, strict=True):
            counts = lead.counts(start * own, (start + rows) * own)
            padded = np.pad(counts, (0, rows * own - len(counts)), constant_values=MISSING)
            tables.append(padded.reshape(rows, own))
        yield tables


def little_endian(counts: Counts, size_bytes: int) -> bytes:
    if size_bytes == 3:
        return counts.astype("<i4").reshape(-1, 1).view("u1")[:, :3].tobytes()
    return counts.astype(f"<i{size_bytes}").tobytes()


def harmless(name: str) -> str:
    """Return a lead's name on one line, and so that no spreadsheet takes it for a formula."""
    name = tidy(name) or "ECG"
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
