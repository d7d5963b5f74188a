"""The wavelet QRS detector, after Yu, Jeong, Jung and No.

Three Daubechies detail bands are rectified and scaled to equal maxima. The maxima of each over
groups of five samples are the candidates, which are merged, and one is kept when it is at least
70% as tall as the QRS complex before it.

Departures: the transform is undecimated, so that a beat's height does not depend on where it
falls. The maxima are those of the 8 s around. The previous complex is the tallest candidate of
the last 1.5 s, not the last one kept: after one artefact the paper's rule never finds a beat
again, and it would tie each chunk to all before it.
"""

import numpy as np
from scipy import ndimage

from ecgpress.arrays import Floats
from ecgpress.waves.detector import centre
from ecgpress.waves.trace import RATE_HZ, Trace

_ROOT_3 = 3**0.5
_LOW_PASS = np.array([1 + _ROOT_3, 3 + _ROOT_3, 3 - _ROOT_3, 1 - _ROOT_3]) / 8
_HIGH_PASS = _LOW_PASS[::-1] * np.array([1, -1, 1, -1])
_BANDS, _GROUP = 3, 5
_KEPT_SHARE = 0.7
_SCALE_TICKS, _MERGE_TICKS, _MEMORY_TICKS = (int(s * RATE_HZ) | 1 for s in (8.0, 0.4, 1.5))
# In a pause the last 1.5 s hold only P and T waves, which must not set the bar.
_LOWEST_BAR = 0.3
_QUIETEST_MV = 0.002


def find_beats(trace: Trace) -> Floats:
    """Return the beats in ticks."""
    smooth, height = trace.values, np.zeros(len(trace.values))
    for level in range(_BANDS):
        band = np.abs(_filter(smooth, _HIGH_PASS, level))
        smooth = _filter(smooth, _LOW_PASS, level)
        band /= np.maximum(ndimage.maximum_filter1d(band, _SCALE_TICKS), _QUIETEST_MV)
        height += ndimage.maximum_filter1d(band, _GROUP) / _BANDS
    candidates = np.flatnonzero(height == ndimage.maximum_filter1d(height, _MERGE_TICKS))
    candidates = candidates[np.diff(candidates, prepend=-_MERGE_TICKS) > _MERGE_TICKS // 2]
    previous = ndimage.maximum_filter1d(height, _MEMORY_TICKS, origin=_MEMORY_TICKS // 2)
    bar = np.maximum(_KEPT_SHARE * previous[candidates], _LOWEST_BAR)
    beats = candidates[height[candidates] >= bar].astype(np.float64)
    centre(trace.values, beats)
    return np.compress(np.diff(beats, prepend=-np.inf) > _MERGE_TICKS / 4, beats)


def _filter(values: Floats, weights: Floats, level: int) -> Floats:
    spread = np.zeros((len(weights) - 1) * 2**level + 1)
    spread[:: 2**level] = weights
    return np.asarray(ndimage.convolve1d(values, spread, mode="nearest"))
