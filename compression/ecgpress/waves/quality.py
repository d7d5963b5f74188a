"""Puts a lead's faults, the detector's doubts and its pauses together as unreadable stretches.

Stretches are (start, stop, reason) rows here, in samples, a reason being its index in `REASONS`.
"""

import numpy as np

from ecgpress.arrays import Bools, Floats, Floats32, Ints
from ecgpress.waves.faults import FLAT, MISSING, SATURATED, runs
from ecgpress.waves.model import REASONS
from ecgpress.waves.trace import CELL, RATE_HZ

NOISY, FIBRILLATION, NO_BEATS = (REASONS.index(n) for n in ("noisy", "fibrillation", "no_beats"))

_PAUSE_S = 4.0
# What a beat's waves may take up on either side of it.
_BEFORE_BEAT_S, _AFTER_BEAT_S = 0.55, 0.8
_HALF_QRS_S = 0.025
# By reason, in cells: the width over which odds are averaged, the longest break that is
# closed, and the shortest stretch that counts.
_RULES = {NOISY: (3, 4, 3), FIBRILLATION: (5, 6, 4)}
# The detector knows no scale, so it takes the hiss of an idle amplifier for noise.
_FLAT_SWING_MV, _QUIET_SWING_MV = 0.01, 0.1


def unreadable(faults: Ints, cells: Floats32, beats: Floats, length: int, fs: float) -> Ints:
    """Return the stretches in order and without overlap. `cells` is from `detector.survey`."""
    fibrillation, noise, swings_mv = cells
    cell_samples = CELL * fs / RATE_HZ

    def name_the_quiet(rows: Ints, beatless: Bools) -> None:
        firsts = np.minimum(rows[:, 0] // cell_samples, len(swings_mv) - 1).astype(np.int64)
        stops = np.maximum(rows[:, 1] // cell_samples, firsts + 1).astype(np.int64)
        swing_mv = swings_mv[firsts]
        for index in np.flatnonzero(stops - firsts > 1):
            swing_mv[index] = np.median(swings_mv[firsts[index] : stops[index]])
        rows[beatless & (swing_mv < _QUIET_SWING_MV), 2] = NO_BEATS
        rows[beatless & (swing_mv < _FLAT_SWING_MV), 2] = FLAT

    quiet, doubts = [], []
    for reason, odds in ((NOISY, noise), (FIBRILLATION, fibrillation)):
        spans = np.minimum(np.rint(_likely(odds, *_RULES[reason]) * cell_samples), length)
        rows = np.c_[spans, np.full(len(spans), reason)].astype(np.int64)
        name_the_quiet(rows, lack_rhythm(rows, beats, fs))
        quiet.append(rows[rows[:, 2] != reason])
        doubts.append(rows[rows[:, 2] == reason])
    faults = _join_plateaus(faults)
    stretches = _overlay(
        [*doubts, faults[faults[:, 2] != MISSING], faults[faults[:, 2] == MISSING]]
    )
    half = _HALF_QRS_S * fs
    whole = ~touches(_overlay([*quiet, stretches]), beats - half, beats + half)
    pauses = _pauses(beats[whole], stretches, length, fs)
    name_the_quiet(pauses, np.ones(len(pauses), bool))
    return _overlay([*quiet, pauses, stretches])


def lack_rhythm(stretches: Ints, beats: Floats, fs: float) -> Bools:
    """Say for each stretch whether the beats in it are too few to be a heart's."""
    low, high = np.searchsorted(beats, stretches[:, :2]).T
    return np.asarray((high - low) * _PAUSE_S * fs < stretches[:, 1] - stretches[:, 0])


def touches(stretches: Ints, first: Floats, last: Floats) -> Bools:
    """Say for each span of positions whether it reaches into one of the sorted stretches."""
    if not len(stretches):
        return np.zeros(len(first), bool)
    following = np.searchsorted(stretches[:, 1], first, side="right")
    return np.asarray(np.r_[stretches[:, 0] - 1, np.inf][following] < last)


def _likely(odds: Floats32, width: int, longest_break: int, shortest: int) -> Ints:
    if odds.max() <= 0:
        return np.empty((0, 2), np.int64)
    spans = runs(np.convolve(np.pad(odds.clip(-4, 4), width // 2), np.ones(width), "valid") > 0)
    spans = _merge(spans, longest_break)[0]
    return spans[spans[:, 1] - spans[:, 0] >= shortest]


def _merge(spans: Ints, longest_break: int) -> tuple[Ints, Ints]:
    """Join sorted spans. Also return the index of the first span in each of the joined ones."""
    if not len(spans):
        return spans[:, :2], np.empty(0, np.int64)
    stops = np.maximum.accumulate(spans[:, 1])
    firsts = np.flatnonzero(np.r_[True, spans[1:, 0] - stops[:-1] > longest_break])
    return np.c_[spans[firsts, 0], stops[np.r_[firsts[1:], len(spans)] - 1]], firsts


def _join_plateaus(faults: Ints) -> Ints:
    """Only a chunk that sees an end of a long plateau can tell that it is saturation."""
    faults = faults[np.argsort(faults[:, 0], kind="stable")]
    plateaus = faults[faults[:, 2] != MISSING]
    if not len(plateaus):
        return faults
    spans, firsts = _merge(plateaus, 0)
    reasons = np.where(np.logical_or.reduceat(plateaus[:, 2] == SATURATED, firsts), SATURATED, FLAT)
    return np.concatenate([np.c_[spans, reasons], faults[faults[:, 2] == MISSING]])


def _overlay(layers: list[Ints]) -> Ints:
    """Flatten layers of sorted stretches, each hiding those before it."""
    layers = [layer for layer in layers if len(layer)]
    if not layers:
        return np.empty((0, 3), np.int64)
    edges = np.unique(np.concatenate([layer[:, :2].ravel() for layer in layers]))
    reasons = np.full(len(edges), -1)
    for layer in layers:
        before = np.searchsorted(layer[:, 0], edges, side="right") - 1
        covered = (before >= 0) & (edges < layer[before, 1])
        reasons[covered] = layer[before[covered], 2]
    changes = np.flatnonzero(np.diff(reasons, prepend=-2))
    rows = np.c_[edges[changes[:-1]], edges[changes[1:]], reasons[changes[:-1]]]
    return np.asarray(rows[rows[:, 2] >= 0])


def _pauses(beats: Floats, stretches: Ints, length: int, fs: float) -> Ints:
    """Return what is left between beats and stretches: if it is long, or has no beat at all."""
    after, before = _AFTER_BEAT_S * fs, _BEFORE_BEAT_S * fs
    # The lead's ends count as stretches of no length.
    bounds = np.vstack([(0, 0), stretches[:, :2], (length, length)])
    places = np.r_[0, np.searchsorted(beats, stretches[:, 0], side="right"), len(beats)]
    is_beat = np.insert(np.ones(len(beats), bool), places, False)
    starts = np.insert(np.rint(beats + after), places, bounds[:, 1])[:-1]
    stops = np.insert(np.rint(beats - before), places, bounds[:, 0])[1:]
    long = stops - starts > _PAUSE_S * fs - after - before
    free = np.where(is_beat[:-1] | is_beat[1:], long, stops > starts)
    return np.asarray(np.c_[starts[free], stops[free], np.full(free.sum(), NO_BEATS)], np.int64)
