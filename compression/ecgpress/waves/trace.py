"""A lead at the one rate that analysis works at, so that nothing else depends on the lead's own."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ecgpress.arrays import Bools, Floats, Floats32, Ints
from ecgpress.jit import fast_kernel

RATE_HZ = 250.0
TICK_MS = 1000 / RATE_HZ

_PHASES = 256
_CUTOFF_HZ = 95.0
# Longer gaps are not bridged by a line, since a chunk need not see both of their ends.
_BRIDGE_S = 20.0


@dataclass(frozen=True, eq=False)
class Trace:
    """Millivolts at `RATE_HZ`, without gaps. Its samples are called ticks.

    `values[0]` is tick `origin` of the whole lead, whose tick 0 is its sample 0.
    """

    values: Floats32
    origin: int


def make_trace(millivolts: Floats, fs: float, start: int, level_mv: float, gaps: Ints) -> Trace:
    """Resample a window that begins at sample `start`, less a level that spares float32's digits."""
    if len(gaps):
        millivolts = _bridge(millivolts, gaps, _BRIDGE_S * fs, level_mv)
    step = fs / RATE_HZ
    origin = math.ceil(start / step)
    values = np.empty(max(math.floor((start + len(millivolts) - 1) / step) + 1 - origin, 0), "f4")
    table = _filters(fs)
    taps = table.shape[1]
    padded = np.empty(len(millivolts) + 2 * taps, np.float32)
    np.subtract(millivolts, level_mv, out=padded[taps:-taps], casting="same_kind")
    padded[:taps], padded[-taps:] = padded[taps], padded[-taps - 1]
    _resample(padded, start - taps, step, table, origin, values)
    return Trace(values, origin)


def runs(flags: Bools) -> Ints:
    """Return a `(start, stop)` row for each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _bridge(millivolts: Floats, gaps: Ints, longest: float, level_mv: float) -> Floats:
    absent = ~np.isfinite(millivolts)
    ends = np.unique(gaps + np.array([-1, 0]))
    ends = ends[(ends >= 0) & (ends < len(millivolts))]
    if not len(ends):
        return np.full(len(millivolts), level_mv)
    filled = millivolts.copy()
    filled[absent] = np.interp(np.flatnonzero(absent), ends, millivolts[ends])
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > longest]:
        if start > 0 and stop < len(filled):
            middle = (start + stop) // 2
            filled[start:middle], filled[middle:stop] = filled[start - 1], filled[stop]
    return filled


@lru_cache(maxsize=16)
def _filters(fs: float) -> Floats32:
    """Return a windowed-sinc low-pass for each fraction of a sample."""
    taps = 16 * math.ceil(fs / (2 * RATE_HZ))
    reach = min(4 * max(fs / RATE_HZ, 1.0), taps / 2)
    lags = np.arange(taps) - (taps // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(2 * min(_CUTOFF_HZ / fs, 0.5) * lags)
    weights *= np.cos(np.pi / 2 * np.minimum(np.abs(lags) / reach, 1)) ** 2
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


@fast_kernel
def _resample(
    samples: Floats32, start: int, step: float, table: Floats32, origin: int, out: Floats32
) -> None:
    taps = table.shape[1]
    for tick in range(len(out)):
        place = int((origin + tick) * step * _PHASES + 0.5)
        window = samples[place // _PHASES - start - taps // 2 + 1 :]
        weights = table[place % _PHASES]
        total = np.float32(0)
        for tap in range(taps):
            total += window[tap] * weights[tap]
        out[tick] = total
