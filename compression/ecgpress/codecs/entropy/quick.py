"""The quick model for quantised wavelet coefficients: one context, one coding step for each.

It looks at the same neighbours as `BandModel`, but counts whole symbols instead of mixing bits,
which is several times faster and about a fifth larger.
"""

import numpy as np

from ecgpress.arrays import Counts, Ints
from ecgpress.codecs.entropy.bands import PAD, RUN, band_parts, in_range
from ecgpress.codecs.entropy.coder import SYMBOLS, TOTAL, Coder, code_symbol, is_decoding
from ecgpress.codecs.entropy.counters import (
    bit_length,
    code_bits,
    code_flag,
    code_unsigned,
    new_model,
)
from ecgpress.jit import inlined, lean_kernel

# Symbols are the values up to this size, where it also stands for all larger ones.
_LARGEST = 7
_SIZES = np.array([0, 1, 2, 2, 3, 3, 3, 3])
_CLASS = np.concatenate([3 - _SIZES[:0:-1], 3 + _SIZES]).astype(np.uint8)
_CONTEXTS = 2 * 7 * 7 * 3 * 3
# A context starts out like all those that are as busy as it is, of which there are this many kinds.
_KINDS = 8
_PRIOR_WEIGHT = 8
# A context is a count for each symbol, and then the borders that were last drawn from them.
# The symbol that is never coded lends its count's place to the wait until borders are redrawn.
_WAIT = SYMBOLS - 1
# After the contexts come the counters for the flags that say whether a run is all zeros.
_FLAGS = _CONTEXTS * 2 * SYMBOLS


class QuickModel:
    def code(self, coder: Coder, values: Counts, edges: Ints) -> None:
        """Code `values` in place; a decoder's must start as zeros."""
        kinds, large = np.zeros(_KINDS * SYMBOLS, np.int32), new_model(1 + _KINDS)
        contexts = np.zeros(_FLAGS + 8 * 3 * 4, np.int32)
        for part, padded, above, halving, _, afresh in band_parts(values, edges):
            if afresh:
                contexts[:] = 0
            _code_band(coder, part, padded, above, halving, contexts, kinds, large)


@inlined
def _symbol(value: int) -> int:
    return min(max(value, -_LARGEST), _LARGEST) + _LARGEST


@inlined
def _sign(value: int) -> int:
    return 1 + (value > 0) - (value < 0)


@inlined
def _redraw(context: Counts, kind: Counts) -> None:
    """Share `TOTAL` out by the context's counts, with a few counts' worth of its kind's."""
    seen = pooled = 0
    for symbol in range(_WAIT):
        seen += context[symbol]
        pooled += kind[symbol] + 1
    scale = ((TOTAL - SYMBOLS) << 44) // ((seen + _PRIOR_WEIGHT) * pooled)
    border = 0
    for symbol in range(_WAIT):
        weight = context[symbol] * pooled + _PRIOR_WEIGHT * (kind[symbol] + 1)
        border += 1 + (weight * scale >> 44)
        context[SYMBOLS + symbol + 1] = border
    context[SYMBOLS + _WAIT] = TOTAL
    context[_WAIT] = min(3 + seen, 256)
    for symbol in range(_WAIT if seen > 2048 else 0):
        context[symbol] >>= 1
    for symbol in range(_WAIT if pooled > 8192 else 0):
        kind[symbol] >>= 1


@lean_kernel
def _code_band(
    coder: Coder,
    values: Counts,
    padded: Counts,
    above: Counts,
    halving: int,
    contexts: Counts,
    kinds: Counts,
    large: Counts,
) -> None:
    used = 0
    for i in range(0 if is_decoding(coder) else len(values)):
        used |= values[i]
    if not code_bits(coder, 1, 1 if used else 0):
        return
    last = before = busy = 0
    for start in range(0, len(values), RUN):
        stop = min(start + RUN, len(values))
        upper = used = 0
        for i in range(RUN // 2 + 1):
            upper += abs(above[np.uint64(PAD + (start >> halving) + i)])
        for i in range(start, start if is_decoding(coder) else stop):
            used |= values[np.uint64(i)]
        flag = (min(upper, 7) * 3 + min(abs(last) + abs(before), 2)) * 4 + (busy & 3)
        used = code_flag(coder, contexts, _FLAGS + flag, 1 if used else 0, 1023)
        busy = (busy & 1) << 1 | used
        if not used:
            last = before = 0
            continue
        for i in range(start, stop):
            side = i & 1 if halving else 1
            near = int(_CLASS[np.uint64(_symbol(above[np.uint64(PAD + (i >> halving))]))])
            far = _sign(above[np.uint64(PAD + (i >> halving) + 2 * side - 1)])
            own = int(_CLASS[np.uint64(_symbol(last))])
            at = 2 * SYMBOLS * ((((side * 7 + near) * 3 + far) * 3 + _sign(before)) * 7 + own)
            kind = SYMBOLS * (abs(own - 3) + abs(near - 3) + (before != 0))
            if contexts[np.uint64(at + _WAIT)] == 0:
                _redraw(contexts[at:], kinds[kind:])
            value = int(values[np.uint64(i)])
            symbol = code_symbol(coder, contexts, at + SYMBOLS, _symbol(value))
            contexts[np.uint64(at + _WAIT)] -= 1
            contexts[np.uint64(at + symbol)] += 1
            kinds[np.uint64(kind + symbol)] += 1
            before, last = last, symbol - _LARGEST
            if abs(last) == _LARGEST:
                size = min(abs(before) + abs(above[np.uint64(PAD + (i >> halving))]) >> 3, 127)
                excess = code_unsigned(
                    coder, large, 1 + bit_length(size), max(abs(value) - _LARGEST, 0)
                )
                last = in_range(last + (excess if last > 0 else -excess))
            values[np.uint64(i)] = padded[np.uint64(PAD + i)] = last
