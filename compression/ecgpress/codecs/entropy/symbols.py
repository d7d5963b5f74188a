"""Adaptive probabilities for whole symbols, which take one coding step where bits take several.

A context counts the symbols that it has seen. It starts out like the others of its pool.
"""

import numpy as np

from ecgpress.arrays import Counts
from ecgpress.codecs.entropy.coder import SYMBOLS, TOTAL, Coder, code_symbol
from ecgpress.jit import inlined

_PRIOR_WEIGHT = 8
# A context is a count for each symbol, and then the borders that were last drawn from them.
# The symbol that is never coded lends its count's place to the wait until borders are redrawn.
_WAIT = SYMBOLS - 1


def new_contexts(count: int) -> Counts:
    return np.zeros(count * 2 * SYMBOLS, np.int32)


def new_pools(count: int) -> Counts:
    return np.zeros(count * SYMBOLS, np.int32)


@inlined
def code_counted(
    coder: Coder, contexts: Counts, context: int, pools: Counts, pool: int, symbol: int
) -> int:
    """Code a symbol from 0 to `SYMBOLS` - 2, and count it."""
    own, pooled = 2 * SYMBOLS * context, SYMBOLS * pool
    if contexts[np.uint64(own + _WAIT)] == 0:
        _redraw(contexts[own:], pools[pooled:])
    symbol = code_symbol(coder, contexts, own + SYMBOLS, symbol)
    contexts[np.uint64(own + _WAIT)] -= 1
    contexts[np.uint64(own + symbol)] += 1
    pools[np.uint64(pooled + symbol)] += 1
    return symbol


@inlined
def _redraw(context: Counts, pool: Counts) -> None:
    """Share `TOTAL` out by the context's counts, with a few counts' worth of its pool's."""
    seen = pooled = 0
    for symbol in range(_WAIT):
        seen += context[symbol]
        pooled += pool[symbol] + 1
    scale = ((TOTAL - SYMBOLS) << 44) // ((seen + _PRIOR_WEIGHT) * pooled)
    border = 0
    for symbol in range(_WAIT):
        weight = context[symbol] * pooled + _PRIOR_WEIGHT * (pool[symbol] + 1)
        border += 1 + (weight * scale >> 44)
        context[SYMBOLS + symbol + 1] = border
    context[SYMBOLS + _WAIT] = TOTAL
    context[_WAIT] = min(3 + seen, 256)
    for symbol in range(_WAIT if seen > 2048 else 0):
        context[symbol] >>= 1
    for symbol in range(_WAIT if pooled > 8192 else 0):
        pool[symbol] >>= 1
