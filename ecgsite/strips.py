"""Windows and overviews of leads, as plain data for the strip viewer."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgpress.records import model as library
from jobs import results
from jobs.models.recordings import Lead
from jobs.models.results import Result
from jobs.samples import StoredSamples

_WAVES = {"P": ("p_on", "p_off"), "QRS": ("qrs_on", "qrs_off"), "T": ("t_on", "t_off")}
# A beat outside the window can still have a wave inside it.
_BEAT_REACH_S = 1.0


def plain(values: NDArray[Any], decimals: int = 0) -> list[float | None]:
    """Rounded, and with null for NaN, which JSON does not have."""
    rounded = np.round(values.astype(np.float64), decimals).tolist()
    return [(v if decimals else int(v)) if math.isfinite(v) else None for v in rounded]


def window(start: int, stop: int, **leads: library.Lead) -> dict[str, object]:
    fs = next(iter(leads.values())).fs
    traces = {name: plain(1000 * lead.millivolts(start, stop)) for name, lead in leads.items()}
    return {"fs": fs, "start_s": start / fs, "traces": traces}


def overview(lead: Lead, columns: int) -> dict[str, object]:
    stored = StoredSamples(lead.samples_folder, lead.length)
    starts, *extremes = stored.envelope(0, lead.length, columns)
    low, high = (
        plain(np.where(c == library.MISSING, np.nan, (c - lead.baseline) * lead.uv_per_count))
        for c in extremes
    )
    return {"start_s": plain(starts / lead.fs, 3), "low": low, "high": high}


def beats(result: Result, start: int, stop: int) -> dict[str, object]:
    """The waves of both signals, and the beats that are outside limits."""
    fs = result.lead.fs
    span = (start - _BEAT_REACH_S * fs, stop + _BEAT_REACH_S * fs)
    table = results.beat_table(result, span)
    rows = table.between(*span)
    waves = {
        name: [
            {"wave": wave, "on_s": on_s, "off_s": off_s}
            for wave, marks in _WAVES.items()
            for on_s, off_s in zip(*(plain(side[m][rows] / fs, 4) for m in marks), strict=True)
            if on_s is not None and off_s is not None
        ]
        for name, side in (("original", table.original), ("restored", table.restored))
    }
    times_s = table["time_s"]
    outside = [
        {"time_s": round(float(times_s[row]), 3), "why": table.breaches(row).label}
        for row in range(rows.start, rows.stop)
        if table.breaches(row)
    ]
    return {"waves": waves, "outside": outside}
