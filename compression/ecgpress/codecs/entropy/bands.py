"""The model for quantised wavelet coefficients.

Bands go from coarse to fine, so each coefficient is predicted from those just before it and from
its parents one band up, signs included: a QRS complex leaves much the same pattern every time.
"""

from collections.abc import Iterator

import numpy as np

from ecgpress.arrays import Bytes, Counts, Ints
from ecgpress.codecs.entropy.coder import Coder
from ecgpress.codecs.entropy.counters import code_bits, code_flag
from ecgpress.codecs.entropy.mixing import NODES, code_mixed_signed, new_weights
from ecgpress.codecs.entropy.residuals import SIZES, size_class
from ecgpress.jit import inlined, lean_kernel

#: Hints are smaller than this.
HINTS = 32
NO_HINTS = np.zeros(0, np.uint8)

#: Where all around is zero, this many coefficients share one flag.
RUN = 8
PAD = RUN + 4
_LONG_BAND = 4096
# Signed values have five levels on each side of zero.
_SIGNED = np.array(
    [5 + np.sign(v) * sum(abs(v) >= e for e in (1, 2, 3, 5, 9)) for v in range(-9, 10)], np.uint8
)

# Where each kind of context starts. Those from _OWN on start afresh in every long band.
_OWN = SIZES * SIZES
_RUNS = _OWN
_BEFORE = _RUNS + 2 * HINTS // NODES
_ABOVE = _BEFORE + 11 * 11
_CROSS = _ABOVE + 2 * 11 * 11
_CONTEXTS = _CROSS + max(2 * 11 * 11, HINTS * 10)


class BandModel:
    """What has been learnt so far. Short signals of one kind do well to share a model.

    `hints`, one per sample of the signal, is any class that both sides know and that says
    something of how large the coefficients there will be.
    """

    def __init__(self, hints: Bytes = NO_HINTS) -> None:
        self._hints = hints
        self._counters = np.zeros(_CONTEXTS * NODES, np.int32)
        self._weights = new_weights(2, 4)

    def code(self, coder: Coder, values: Counts, edges: Ints) -> None:
        """Code `values` in place; a decoder's must start as zeros."""
        for part, padded, above, halving, level, afresh in band_parts(values, edges):
            if afresh:
                self._counters[_OWN * NODES :] = 0
            tables = (self._counters, self._weights)
            _code_band(coder, part, padded, above, halving, self._hints, level, *tables)


def band_parts(
    values: Counts, edges: Ints
) -> Iterator[tuple[Counts, Counts, Counts, int, int, bool]]:
    """Yield, from coarse to fine, what coding a band takes.

    That is: the band; zeros into which to copy it between margins; that copy of the band above;
    1 if that band is half as long; the band's level; and whether it is long enough to learn anew.
    """
    above, levels = np.zeros(edges[2] + 2 * PAD, np.int32), len(edges) - 2
    for band in range(levels + 1):
        part = values[edges[band] : edges[band + 1]]
        if len(part):
            padded = np.zeros(len(part) + 2 * PAD, np.int32)
            level = min(levels, levels + 1 - band)
            yield part, padded, above, int(band > 1), level, len(part) >= _LONG_BAND
            above = padded


@inlined
def in_range(value: int) -> int:
    """A hostile stream could give -2^31, whose size is negative in 32 bits and no table's index."""
    return min(max(value, 1 - 2**31), 2**31 - 1)


@inlined
def _signed(value: int) -> int:
    return int(_SIGNED[np.uint64(min(max(value, -9), 9) + 9)])


@lean_kernel
def _code_band(
    coder: Coder,
    values: Counts,
    padded: Counts,
    above: Counts,
    halving: int,
    hints: Bytes,
    level: int,
    counters: Counts,
    weights: Counts,
) -> None:
    used = 0
    for i in range(len(values)):
        used |= values[i]
    if not code_bits(coder, 1, 1 if used else 0):
        return
    last = before = recent = hint = 0
    for start in range(0, len(values), RUN):
        stop = min(start + RUN, len(values))
        around = last | before
        for i in range((start >> halving) - 1, ((stop - 1) >> halving) + 2):
            around |= above[np.uint64(PAD + i)]
        if not around:
            used = 0
            for i in range(start, stop):
                used |= values[np.uint64(i)]
            if len(hints):
                hint = hints[min((start + stop) << level >> 1, len(hints) - 1)]
            flag = _RUNS * NODES + 2 * hint + (recent > 0)
            if not code_flag(coder, counters, flag, 1 if used else 0, 1023):
                recent >>= 2
                continue
        for i in range(start, stop):
            # A coefficient lies between two parents; in a halving band, nearer to one of them.
            side = i & 1 if halving else 1
            parent = PAD + (i >> halving)
            near = int(above[np.uint64(parent)])
            far = int(above[np.uint64(parent + 2 * side - 1)])
            other = int(above[np.uint64(parent - 2 * side + 1)])
            own = size_class(2 * abs(last) + abs(before) + (recent >> 4))
            upper = size_class(2 * abs(near) + abs(far) + (abs(other) >> 1))
            if len(hints):
                hint = hints[min((2 * i + 1) << level >> 1, len(hints) - 1)]
                cross = hint * 10 + min((own + (upper >> 1) + 1) >> 1, 9)
            else:
                cross = (side * 11 + _signed(last)) * 11 + _signed(near)
            contexts = (
                own * SIZES + upper,
                _BEFORE + _signed(last) * 11 + _signed(before),
                _ABOVE + (side * 11 + _signed(near)) * 11 + _signed(far),
                _CROSS + cross,
            )
            value = code_mixed_signed(
                coder, counters, weights, 1 if own else 0, contexts, int(values[np.uint64(i)])
            )
            values[np.uint64(i)] = padded[np.uint64(PAD + i)] = value = in_range(value)
            recent += 4 * abs(before) - ((recent + 7) >> 3)
            before, last = last, value
