"""The CDF 9/7 (bior4.4) wavelet transform by lifting, for any length.

It has as many coefficients as samples, mirrors the signal at both ends, and is scaled to be nearly
orthonormal, so that an error in a coefficient is about the same error in the signal. Coefficients
lie in one array: the approximation, then the details from the coarsest to the finest.
"""

import numpy as np
from numpy.typing import ArrayLike

from ecgpress.arrays import Floats, Ints
from ecgpress.jit import inlined, kernel

_ALPHA = -1.586134342059924
_BETA = -0.052980118572961
_GAMMA = 0.882911075530934
_DELTA = 0.443506852043971
_ZETA = 1.149604398860241


def band_edges(length: int, levels: int) -> Ints:
    """Return the `levels + 2` borders of the bands. Bands of a very short signal may be empty."""
    return np.array([0, *(-(-length >> level) for level in range(levels, -1, -1))], np.int64)


def forward(signal: ArrayLike, levels: int, *, overwrite: bool = False) -> Floats:
    """Return the coefficients; with `overwrite`, in the memory of `signal`."""
    coefficients = np.array(signal, dtype=np.float64, copy=None if overwrite else True)
    spare = np.empty_like(coefficients)
    for length in band_edges(len(coefficients), levels)[:1:-1]:
        if length > 1:
            split(coefficients[:length], spare)
    return coefficients


def inverse(coefficients: Floats, levels: int, *, overwrite: bool = False) -> Floats:
    """Undo `forward`; with `overwrite`, in the memory of `coefficients`."""
    signal = np.array(coefficients, dtype=np.float64, copy=None if overwrite else True)
    spare = np.empty_like(signal)
    for length in band_edges(len(signal), levels)[2:]:
        if length > 1:
            merge(signal[:length], spare)
    return signal


@kernel
def split(values: Floats, spare: Floats) -> None:
    """One level in place: two or more values become an approximation followed by details."""
    half = (len(values) + 1) // 2
    even, odd = spare[:half], spare[half : len(values)]
    for i in range(half - 1):
        even[i] = values[2 * i]
        odd[i] = values[2 * i + 1] + _ALPHA * (values[2 * i] + values[2 * i + 2])
    even[-1] = values[2 * half - 2]
    if len(odd) == half:
        odd[-1] = values[-1] + _ALPHA * (even[-1] + even[-1])
    _update(even, odd, _BETA, 1.0, even)
    _predict(even, odd, _GAMMA)
    _update(even, odd, _DELTA, _ZETA, values[:half])
    _scale(odd, values[half:], 1 / _ZETA)


@kernel
def merge(values: Floats, spare: Floats) -> None:
    """Undo `split`."""
    half = (len(values) + 1) // 2
    even, odd = spare[:half], spare[half : len(values)]
    _scale(values[:half], even, 1 / _ZETA)
    _scale(values[half:], odd, _ZETA)
    _update(even, odd, -_DELTA, 1.0, even)
    _predict(even, odd, -_GAMMA)
    _update(even, odd, -_BETA, 1.0, even)
    for i in range(half - 1):
        values[2 * i] = even[i]
        values[2 * i + 1] = odd[i] - _ALPHA * (even[i] + even[i + 1])
    values[2 * half - 2] = even[-1]
    if len(odd) == half:
        values[-1] = odd[-1] - _ALPHA * (even[-1] + even[-1])


@inlined
def _scale(source: Floats, target: Floats, factor: float) -> None:
    for i in range(len(source)):
        target[i] = source[i] * factor


@inlined
def _predict(even: Floats, odd: Floats, weight: float) -> None:
    for i in range(len(even) - 1):
        odd[i] += weight * (even[i] + even[i + 1])
    if len(odd) == len(even):
        odd[-1] += weight * (even[-1] + even[-1])


@inlined
def _update(even: Floats, odd: Floats, weight: float, factor: float, target: Floats) -> None:
    target[0] = (even[0] + weight * (odd[0] + odd[0])) * factor
    for i in range(len(odd) - 1):
        target[i + 1] = (even[i + 1] + weight * (odd[i] + odd[i + 1])) * factor
    if len(odd) < len(even):
        target[-1] = (even[-1] + weight * (odd[-1] + odd[-1])) * factor
