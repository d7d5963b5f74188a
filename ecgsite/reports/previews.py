"""A few seconds of each channel on ECG paper, as a correction would have them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgpress.records.model import MISSING
from jobs.intake import corrections, statements
from jobs.models.recordings import Lead
from jobs.storage.samples import StoredSamples

WIDTH_MM, HEIGHT_MM = 200, 30
_MM_PER_S, _MM_PER_MV = 25, 10
_COLUMNS = 1600
_TRIES = 8


@dataclass(frozen=True)
class Preview:
    lead: Lead
    #: The `d` of an SVG path, in millimetres.
    path: str
    #: The usual peak-to-peak size of a beat, to two digits.
    size_mv: float


def previews(planned: corrections.Plan) -> list[Preview]:
    """While the rate is unknown the traces are drawn at a provisional one, for their shape."""
    recording = planned.recording
    if not planned.channels:
        lent: dict[str, Any] = planned.corrections | {"fs": statements.PROVISIONAL_FS}
        planned = corrections.plan(recording, **lent)
    assert recording.statement is not None
    return [
        Preview(lead, _path(lead), float(f"{entry['survey']['size'] / lead.gain:.2g}"))
        for lead, entry in zip(planned.channels, recording.statement["channels"], strict=True)
    ]


def _path(lead: Lead) -> str:
    stored = StoredSamples(lead.samples_folder, lead.length)
    span = math.ceil(WIDTH_MM / _MM_PER_S * lead.fs)
    # From the middle, since the electrodes are often still going on at the start.
    for attempt in range(_TRIES):
        start = max(lead.length - span, 0) * ((attempt + _TRIES // 2) % _TRIES) // _TRIES
        places, lows, highs = stored.envelope(start, start + span, _COLUMNS)
        present = highs != MISSING
        if 2 * present.sum() > len(present):
            break
    if not present.any():
        return ""
    middle = (float(lows[present].min()) + float(highs[present].max())) / 2
    xs = (places - start) / lead.fs * _MM_PER_S
    bottoms, tops = (
        np.clip(HEIGHT_MM / 2 - (counts - middle) / lead.gain * _MM_PER_MV, -1, HEIGHT_MM + 1)
        for counts in (lows, highs)
    )
    steps = [
        f"{'L' if index and present[index - 1] else 'M'}{xs[index]:.2f} {bottoms[index]:.1f}"
        + (f"V{tops[index]:.1f}" if lows[index] != highs[index] else "")
        for index in np.flatnonzero(present)
    ]
    return "".join(steps)
