"""The model for a series of small signed numbers, such as what a predictor leaves of a trace."""

import numpy as np

from ecgpress.arrays import Counts, Ints
from ecgpress.codecs.entropy.coder import Coder
from ecgpress.codecs.entropy.mixing import NODES, code_mixed_signed, new_weights
from ecgpress.jit import inlined, lean_kernel

#: How many values `size_class` and `signed_class` have.
SIZES, SIGNS = 20, 9

_SIZE_STARTS = [1, *(size << octave for octave in range(9) for size in (2, 3))]
_SIZE = np.searchsorted(_SIZE_STARTS, np.arange(1024), "right").astype(np.uint8)
_SIGNED = np.array(
    [4 + np.sign(v) * sum(abs(v) >= edge for edge in (1, 2, 4, 9)) for v in range(-9, 10)], np.uint8
)

_PATTERN = SIZES * SIZES
_TREND = _PATTERN + SIGNS**3
_CONTEXTS = _TREND + SIGNS * SIGNS * SIZES


def code_residuals(coder: Coder, values: Ints) -> None:
    """Code `values` in place; a decoder's must start as zeros."""
    _code(coder, values, np.zeros(_CONTEXTS * NODES, np.int32), new_weights(2, 3))


def code_differences(coder: Coder, values: Ints) -> None:
    """As `code_residuals`, for values that are each close to the one before."""
    values[1:] = np.diff(values)
    code_residuals(coder, values)
    np.cumsum(values, out=values)


@inlined
def size_class(size: int) -> int:
    """Two classes to the octave."""
    return int(_SIZE[np.uint64(min(size, 1023))])


@inlined
def signed_class(value: int) -> int:
    return int(_SIGNED[np.uint64(min(max(value, -9), 9) + 9)])


@lean_kernel
def _code(coder: Coder, values: Ints, counters: Counts, weights: Counts) -> None:
    last = before = third = recent = drift = 0
    for i in range(len(values)):
        near = size_class(2 * abs(last) + abs(before))
        contexts = (
            near * SIZES + size_class(recent >> 3),
            _PATTERN
            + (signed_class(last) * SIGNS + signed_class(before)) * SIGNS
            + signed_class(third),
            _TREND + (signed_class(last) * SIGNS + signed_class((drift + 8) >> 4)) * SIZES + near,
        )
        value = code_mixed_signed(coder, counters, weights, 1 if near else 0, contexts, values[i])
        values[i] = value
        recent += 16 * abs(value) - ((recent + 7) >> 3)
        drift += 16 * value - (drift >> 2)
        third, before, last = before, last, value
