"""Logistic mixing: several contexts each predict a bit, and learnt weights blend them.

Probabilities are mixed as log-odds in units of 1/256. Each context's weight is chosen by how much
its counter has seen, so a context that is new says little until it has earned more.
"""

import numpy as np

from ecgpress.arrays import Counts
from ecgpress.codecs.entropy.coder import ONE, Coder, code_bit
from ecgpress.codecs.entropy.counters import MAX_BITS, chance_of, code_bits, learnt, seen_by
from ecgpress.jit import inlined

#: Counters that one context of `code_mixed_signed` takes.
NODES = 32
#: The most contexts that can be mixed.
MAX_INPUTS = 8

_MAX_LOGIT = 2815
_TRUST_LEVELS = 4
_TRUST = np.array([(seen > 2) + (seen > 9) + (seen > 39) for seen in range(1024)], np.uint8)
_SET = MAX_INPUTS * _TRUST_LEVELS
_ROLES = 4
_MAX_WEIGHT = 1 << 20
_MEMORY = 1000
_RATE_SHIFT = 16


def _squash_table() -> Counts:
    """ONE / (1 + e^(-x/256)), from whole numbers alone so that no maths library has a say."""
    unit = 1 << 40
    decay = 1_095_225_038_176  # e^(-1/256) in that unit
    odds, upper = unit, []
    for _ in range(_MAX_LOGIT + 1):
        upper.append(ONE * unit // (unit + odds))
        odds = odds * decay >> 40
    return np.array([ONE - chance for chance in upper[:0:-1]] + upper, np.int32)


_SQUASH = _squash_table()
_STRETCH = (np.searchsorted(_SQUASH, np.arange(8, ONE, 16)) - _MAX_LOGIT).astype(np.int16)


def new_weights(sets: int, inputs: int) -> Counts:
    """Return the starting weights of `sets` mixers for `code_mixed_signed`."""
    by_trust = np.array([10, 16, 20, 20], np.int32) * (ONE // 16) // inputs
    return np.tile(by_trust, sets * _ROLES * MAX_INPUTS)


@inlined
def code_mixed(
    coder: Coder,
    counters: Counts,
    weights: Counts,
    mixer: int,
    contexts: tuple[int, ...],
    node: int,
    bit: int,
) -> int:
    """Code a bit from the counters at `node` of each context."""
    total = 0
    for i in range(len(contexts)):
        counter = int(counters[np.uint64(contexts[i] * NODES + node)])
        at = np.uint64(mixer * _SET + i * _TRUST_LEVELS + int(_TRUST[np.uint64(seen_by(counter))]))
        total += int(weights[at]) * int(_STRETCH[np.uint64(chance_of(counter) >> 4)])
    chance = int(_SQUASH[np.uint64(min(max(total >> 16, -_MAX_LOGIT), _MAX_LOGIT) + _MAX_LOGIT)])
    bit = code_bit(coder, chance, bit)
    error = (bit << 16) - chance
    for i in range(len(contexts)):
        place = np.uint64(contexts[i] * NODES + node)
        counter = int(counters[place])
        at = np.uint64(mixer * _SET + i * _TRUST_LEVELS + int(_TRUST[np.uint64(seen_by(counter))]))
        logit = int(_STRETCH[np.uint64(chance_of(counter) >> 4)])
        weight = int(weights[at]) + ((logit * error + (1 << _RATE_SHIFT - 1)) >> _RATE_SHIFT)
        weights[at] = min(max(weight, -_MAX_WEIGHT), _MAX_WEIGHT)
        counters[place] = learnt(counter, bit, _MEMORY)
    return bit


@inlined
def code_mixed_signed(
    coder: Coder,
    counters: Counts,
    weights: Counts,
    mixers: int,
    contexts: tuple[int, ...],
    value: int,
) -> int:
    """Code: is it zero; its sign; its bit length in unary; the bit below the top; the rest.

    The steps are one loop so that the mixer is compiled into its caller once.
    """
    size = abs(value)
    role = node = negative = length = 0
    bit = 1 if size else 0
    while True:
        bit = code_mixed(coder, counters, weights, mixers * _ROLES + role, contexts, node, bit)
        if role == 0:
            if not bit:
                return 0
            role, node, bit = 1, 1, 1 if value < 0 else 0
        elif role == 3:
            size = (2 + bit) << (length - 2)
            if length > 2:
                size |= code_bits(coder, length - 2, abs(value))
            return -size if negative else size
        elif role == 1 or (bit and length < MAX_BITS):
            negative = bit if role == 1 else negative
            length += 1
            role, node, bit = 2, 2 * min(length, 10) + negative, 1 if size >> length else 0
        elif length == 1:
            return -1 if negative else 1
        else:
            role, node, bit = 3, 18 + 2 * min(length, 6) + negative, size >> (length - 2) & 1
