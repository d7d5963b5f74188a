"""The curvature delineator, after Kim et al. (2010) and Koo (2013).

The trace is smoothed with a Gaussian and drawn on ECG paper, and its corners are the local maxima
of its curvature that pass a threshold and are at least twice the minima beside them.

The papers leave open which corner is which mark. Here the QRS complex runs from the last corner
before its steep part to the first one after it. A P or T wave peaks at the corner in its search
window that stands highest over the corners beside it, and those are its onset and end. P and T
waves get a wider Gaussian than the QRS complex, and beats come from the chosen detector.
"""

import numpy as np
from scipy import ndimage

from ecgpress.arrays import Floats
from ecgpress.waves import model
from ecgpress.waves.trace import TICK_MS, Trace

# Corners of a QRS complex lie closer than ticks do, so the work is done in finer steps.
_STEPS_PER_TICK = 2
_STEP_MS = TICK_MS / _STEPS_PER_TICK
_MM_PER_STEP = 0.025 * _STEP_MS
_HALFWAY = np.array([3, -25, 150, 150, -25, 3]) / 256
_MM_PER_MV = 10.0
_QRS_SIGMA_MS, _P_SIGMA_MS, _T_SIGMA_MS = 3.0, 11.0, 21.0
_MIN_CURVATURE_PER_MM = 0.04
_MIN_P_MM, _MIN_T_MM = 0.25, 0.3
# The share of a complex's steepest slope under which the trace counts as quiet.
_QUIET = 0.12


class _Curve:
    """The trace at one scale: its height and slope on paper, and its corners."""

    def __init__(self, values: Floats, sigma_ms: float) -> None:
        sigma = sigma_ms / _STEP_MS
        self.mm: Floats = ndimage.gaussian_filter1d(values * _MM_PER_MV, sigma, mode="nearest")
        self.slope: Floats = np.gradient(self.mm, _MM_PER_STEP)
        curvature = np.gradient(self.slope, _MM_PER_STEP) / (1 + self.slope**2) ** 1.5
        size = np.abs(curvature)
        rising = size[1:] > size[:-1]
        tops = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
        dips = np.r_[0, np.flatnonzero(~rising[:-1] & rising[1:]) + 1, len(size) - 1]
        after = np.searchsorted(dips, tops)
        beside = np.minimum(size[dips[after - 1]], size[dips[after]])
        steps = tops[(size[tops] > _MIN_CURVATURE_PER_MM) & (size[tops] >= 2 * beside)]
        left, middle, right = (size[steps + lag] for lag in (-1, 0, 1))
        self.corners: Floats = steps + (left - right) / (2 * (left - 2 * middle + right))
        self.bends: Floats = curvature[steps]


def find_marks(trace: Trace, beats: Floats) -> Floats:
    """Return a row of `model.COLUMNS` for each beat, in ticks, without the Q, R and S peaks."""
    values = np.repeat(trace.values, _STEPS_PER_TICK)
    values[1::2] = np.convolve(np.pad(trace.values, (2, 3), "edge"), _HALFWAY, "valid")
    sharp, medium, soft = (_Curve(values, ms) for ms in (_QRS_SIGMA_MS, _P_SIGMA_MS, _T_SIGMA_MS))
    table = np.full((len(beats), len(model.COLUMNS)), np.nan)
    for row, beat in zip(table, beats, strict=True):
        row[model.QRS_ON], row[model.QRS_OFF] = _complex(sharp, beat * _STEPS_PER_TICK)
    onsets = np.r_[table[:, model.QRS_ON], np.inf]
    free_from = -np.inf
    for index, row in enumerate(table):
        on, off = row[model.QRS_ON], row[model.QRS_OFF]
        start = max(on - 320 / _STEP_MS, free_from)
        row[model.P_ON : model.P_OFF + 1] = _wave(medium, start, on, 90 / _STEP_MS, _MIN_P_MM)
        stop = on + min(0.75 * (onsets[index + 1] - on), 640 / _STEP_MS)
        start = off + 30 / _STEP_MS
        row[model.T_ON : model.T_OFF + 1] = _wave(soft, start, stop, 150 / _STEP_MS, _MIN_T_MM)
        free_from = np.fmax(off, row[model.T_PEAK] + 40 / _STEP_MS)
    table /= _STEPS_PER_TICK
    table[:, model.P_CONFIDENCE] = np.isfinite(table[:, model.P_PEAK])
    table[:, model.T_CONFIDENCE] = np.isfinite(table[:, model.T_PEAK])
    return table


def _complex(curve: _Curve, beat: float) -> tuple[float, float]:
    reach, pause = round(140 / _STEP_MS), round(20 / _STEP_MS)
    first = max(int(beat) - reach, 0)
    slope = np.abs(curve.slope[first : int(beat) + reach + 1])
    steep = first + np.flatnonzero(slope >= _QUIET * slope.max())
    parts = np.split(steep, np.flatnonzero(np.diff(steep) > pause) + 1)
    part = min(parts, key=lambda part: float(np.abs(part - beat).min()))
    on, off = part[0] - 1.0, part[-1] + 1.0
    low, high = np.searchsorted(curve.corners, (on + 1, off - 1))
    if low > 0 and curve.corners[low - 1] > on - pause:
        on = curve.corners[low - 1]
    if high < len(curve.corners) and curve.corners[high] < off + pause:
        off = curve.corners[high]
    return on, off


def _wave(curve: _Curve, start: float, stop: float, reach: float, min_mm: float) -> Floats:
    """Return the onset, peak and end of the tallest wave between two steps, or NaNs."""
    low, high = np.searchsorted(curve.corners, (start, stop))
    corners, bends = curve.corners[low:high], curve.bends[low:high]
    best, tallest = np.full(3, np.nan), min_mm
    for peak, bend in zip(corners, bends, strict=True):
        feet = (bends * bend < 0) & (np.abs(corners - peak) < reach)
        before, after = feet & (corners < peak), feet & (corners > peak)
        if not after.any():
            continue
        off = corners[after][np.abs(bends[after]).argmax()]
        # A wave that rises straight out of the ST segment has no corner at its onset.
        on = max(2 * peak - off, start, 0)
        if before.any():
            on = corners[before][np.abs(bends[before]).argmax()]
        left, top, right = (curve.mm[round(step)] for step in (on, peak, off))
        height = min(-np.sign(bend) * (top - left), -np.sign(bend) * (top - right))
        if height > tallest:
            best, tallest = np.array([on, peak, off]), height
    return best
