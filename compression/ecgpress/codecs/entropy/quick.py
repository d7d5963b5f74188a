"""The quick model for quantised wavelet coefficients: one context, one coding step for each.

It looks at the same neighbours as `BandModel`, but counts whole symbols instead of mixing bits,
which is several times faster and about a fifth larger.
"""

import numpy as np

from ecgpress.arrays import Counts, Ints
from ecgpress.codecs.entropy.bands import PAD, RUN, band_parts, in_range
from ecgpress.codecs.entropy.coder import Coder, code_uniform, is_decoding
from ecgpress.codecs.entropy.counters import code_bits, code_flag, code_unsigned, new_model
from ecgpress.codecs.entropy.symbols import code_counted, new_contexts, new_pools
from ecgpress.jit import inlined, lean_kernel

# Symbols are the values up to this size, where it also stands for all larger ones.
_LARGEST = 7
_SIZES = np.array([0, 1, 2, 2, 3, 3, 3, 3])
_CLASS = np.concatenate([3 - _SIZES[:0:-1], 3 + _SIZES]).astype(np.uint8)
_CONTEXTS = 2 * 7 * 7 * 3 * 3
_POOLS = 8

# What a value has beyond that size is a second symbol, for one of these ranges, and a place in
# the range. Its context and its pool, after the others, go by the bit length of its neighbours.
_RANGE_STARTS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])
_RANGE_BITS = np.array([int(width).bit_length() - 1 for width in np.diff(_RANGE_STARTS)])
_RANGE_OF = np.searchsorted(_RANGE_STARTS[1:], np.arange(129), "right")
_BIT_LENGTH = np.array([size.bit_length() for size in range(128)])
_LENGTHS = 8

# After this many empty runs, one flag speaks for a whole stretch. Its counter follows the runs'.
_IDLE_RUNS = 16
_STRETCH = 8 * RUN
_RUN_FLAGS = 8 * 3 * 4


class QuickModel:
    def code(self, coder: Coder, values: Counts, edges: Ints) -> None:
        """Code `values` in place; a decoder's must start as zeros."""
        flags, contexts = np.zeros(_RUN_FLAGS + 1, np.int32), new_contexts(_CONTEXTS + _LENGTHS)
        tables = (flags, contexts, new_pools(_POOLS + _LENGTHS), new_model(_LENGTHS))
        for part, padded, above, halving, _, afresh in band_parts(values, edges):
            if afresh:
                flags[:] = contexts[:] = 0
            _code_band(coder, part, padded, above, halving, *tables)


@inlined
def _symbol(value: int) -> int:
    return min(max(value, -_LARGEST), _LARGEST) + _LARGEST


@inlined
def _sign(value: int) -> int:
    return 1 + (value > 0) - (value < 0)


@inlined
def _any(coder: Coder, values: Counts, start: int, stop: int) -> int:
    """Whether an encoder has anything but zeros here."""
    used = np.int32(0)
    for i in range(start, start if is_decoding(coder) else stop):
        used = np.int32(used | values[np.uint64(i)])
    return 1 if used else 0


@inlined
def _code_excess(
    coder: Coder, contexts: Counts, pools: Counts, huge: Counts, neighbours: int, excess: int
) -> int:
    length = int(_BIT_LENGTH[np.uint64(min(neighbours >> 3, 127))])
    symbol = int(_RANGE_OF[np.uint64(min(excess, 128))])
    symbol = code_counted(coder, contexts, _CONTEXTS + length, pools, _POOLS + length, symbol)
    first = int(_RANGE_STARTS[np.uint64(symbol)])
    if symbol < len(_RANGE_BITS):
        return first + code_uniform(coder, _RANGE_BITS[np.uint64(symbol)], excess - first)
    return first + code_unsigned(coder, huge, length, max(excess - first, 0))


@lean_kernel
def _code_band(
    coder: Coder,
    values: Counts,
    padded: Counts,
    above: Counts,
    halving: int,
    flags: Counts,
    contexts: Counts,
    pools: Counts,
    huge: Counts,
) -> None:
    if not code_bits(coder, 1, _any(coder, values, 0, len(values))):
        return
    last = before = busy = idle = stop = 0
    while stop < len(values):
        start = stop
        if idle == _IDLE_RUNS:
            stop = min(start + _STRETCH, len(values))
            if not code_flag(coder, flags, _RUN_FLAGS, _any(coder, values, start, stop), 1023):
                continue
            idle = 0
        stop, upper = min(start + RUN, len(values)), 0
        for i in range(RUN // 2 + 1):
            upper += abs(above[np.uint64(PAD + (start >> halving) + i)])
        flag = (min(upper, 7) * 3 + min(abs(last) + abs(before), 2)) * 4 + busy
        used = code_flag(coder, flags, flag, _any(coder, values, start, stop), 1023)
        busy, idle = (busy & 1) << 1 | used, 0 if used else idle + 1
        if not used:
            last = before = 0
            continue
        for i in range(start, stop):
            side = i & 1 if halving else 1
            parent = int(above[np.uint64(PAD + (i >> halving))])
            near = int(_CLASS[np.uint64(_symbol(parent))])
            far = _sign(above[np.uint64(PAD + (i >> halving) + 2 * side - 1)])
            own = int(_CLASS[np.uint64(_symbol(last))])
            context = (((side * 7 + near) * 3 + far) * 3 + _sign(before)) * 7 + own
            pool = abs(own - 3) + abs(near - 3) + (before != 0)
            value = int(values[np.uint64(i)])
            symbol = code_counted(coder, contexts, context, pools, pool, _symbol(value))
            before, last = last, symbol - _LARGEST
            if abs(last) == _LARGEST:
                neighbours, excess = abs(before) + abs(parent), max(abs(value) - _LARGEST, 0)
                excess = _code_excess(coder, contexts, pools, huge, neighbours, excess)
                last = in_range(last + (excess if last > 0 else -excess))
            values[np.uint64(i)] = padded[np.uint64(PAD + i)] = last
