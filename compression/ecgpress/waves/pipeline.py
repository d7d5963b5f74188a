"""From a lead to its waves, a chunk at a time."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from ecgpress.arrays import Floats
from ecgpress.waves import curvature, model, tidy
from ecgpress.waves.model import Stretch, Waves
from ecgpress.waves.trace import RATE_HZ, Trace, make_trace, runs

METHODS = ("learned", "curvature")
DETECTORS = ("learned", "wavelet")


class Source(Protocol):
    @property
    def fs(self) -> float: ...

    def __len__(self) -> int: ...

    def millivolts(self, start: int, stop: int, /) -> Floats: ...


def _beats(trace: Trace) -> Floats:
    smooth = ndimage.gaussian_filter1d(trace.values, 2.5, order=2)
    energy = np.sqrt(ndimage.gaussian_filter1d(smooth**2, 6))
    level = ndimage.uniform_filter1d(ndimage.maximum_filter1d(energy, 500), 1000)
    return np.asarray(signal.find_peaks(energy, 0.3 * level + 2e-4, distance=55)[0], np.float64)


def delineate(
    millivolts: ArrayLike, fs: float, *, method: str = METHODS[0], detector: str = DETECTORS[0]
) -> Waves:
    values = np.asarray(millivolts, np.float64)
    gaps = runs(~np.isfinite(values))
    trace = make_trace(values, fs, 0, 0.0, gaps)
    table = curvature.find_marks(trace, _beats(trace))
    tidy.add_peaks(trace.values, table)
    table[:, : len(model.MARKS)] *= fs / RATE_HZ
    columns = dict(zip(model.COLUMNS, table.T.copy(), strict=True))
    unreadable = [Stretch(int(a), int(b), "missing") for a, b in gaps]
    return Waves(columns, fs, unreadable if len(table) else [Stretch(0, len(values), "no_beats")])


def delineate_lead(
    lead: Source, *, method: str = METHODS[0], detector: str = DETECTORS[0]
) -> Waves:
    return delineate(lead.millivolts(0, len(lead)), lead.fs, method=method, detector=detector)


def detect_beats(millivolts: ArrayLike, fs: float, *, detector: str = DETECTORS[0]) -> Floats:
    values = np.asarray(millivolts, np.float64)
    return _beats(make_trace(values, fs, 0, 0.0, runs(~np.isfinite(values)))) * (fs / RATE_HZ)
