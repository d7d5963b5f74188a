"""Adaptive probabilities, and integers coded with them."""

import numpy as np

from ecgpress.arrays import Counts, Ints
from ecgpress.codecs.entropy.coder import ONE, Coder, code_bit
from ecgpress.jit import inlined, kernel, lean_kernel

#: Counters that one context of `code_unsigned` or `code_signed` takes.
INTEGER_COUNTERS = 256
#: Integers must be smaller in magnitude than 2 to this power, and decoded ones always are.
MAX_BITS = 48

# A counter is a signed 22-bit distance from a probability of one half, above a 10-bit count of
# the bits it has seen. Zero is thus a fresh counter. It moves by 1 / (count + 1.5) of its error.
_MAX_SEEN = 1023
_RATES = np.array([2 * ONE // (2 * seen + 3) for seen in range(_MAX_SEEN + 1)], np.int64)
_HALF = 1 << 21
_MEMORY = 255

_SIGN = 0
_LENGTHS = 1
_MANTISSAS = 64


def new_model(contexts: int) -> Counts:
    """Return fresh counters for this many contexts of integers."""
    return np.zeros(contexts * INTEGER_COUNTERS, np.int32)


@inlined
def chance_of(counter: int) -> int:
    return ((counter >> 10) + _HALF) >> 6


@inlined
def seen_by(counter: int) -> int:
    return counter & _MAX_SEEN


@inlined
def learnt(counter: int, bit: int, memory: int) -> int:
    """Return the counter after it has seen `bit`; it remembers about `memory` bits."""
    seen, level = counter & _MAX_SEEN, counter >> 10
    goal = _HALF - 64 if bit else 64 - _HALF
    level += ((goal - level) * int(_RATES[np.uint64(seen)])) >> 16
    return level << 10 | (seen + 1 if seen < memory else seen)


@inlined
def code_flag(coder: Coder, counters: Counts, index: int, bit: int, memory: int) -> int:
    counter = int(counters[np.uint64(index)])
    bit = code_bit(coder, chance_of(counter), bit)
    counters[np.uint64(index)] = learnt(counter, bit, memory)
    return bit


@inlined
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@inlined
def log_level(value: int, top: int) -> int:
    """Squeeze a magnitude into a context, two levels to the octave: 0 1 2 3 4 6 8 12 ..."""
    if value < 4:
        return min(value, top)
    length = bit_length(value)
    return min(2 * length - 2 + (value >> (length - 2) & 1), top)


@lean_kernel
def code_bits(coder: Coder, count: int, value: int) -> int:
    """Code the low `count` bits of `value` as they are, highest first."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = result << 1 | code_bit(coder, ONE // 2, value >> place & 1)
    return result


@lean_kernel
def code_unsigned(coder: Coder, model: Counts, context: int, value: int) -> int:
    """Code the bit length in unary, then two modelled bits below the top one, then the rest."""
    base = context * INTEGER_COUNTERS
    length = 0
    while length < MAX_BITS and code_flag(
        coder, model, base + _LENGTHS + length, 1 if value >> length else 0, _MEMORY
    ):
        length += 1
    if length < 2:
        return length
    result = 1
    for place in range(length - 2, -1, -1):
        bit = value >> place & 1
        if result < 4:
            bit = code_flag(coder, model, base + _MANTISSAS + 3 * length + result, bit, _MEMORY)
        else:
            bit = code_bit(coder, ONE // 2, bit)
        result = result << 1 | bit
    return result


@lean_kernel
def code_signed(coder: Coder, model: Counts, context: int, value: int) -> int:
    size = code_unsigned(coder, model, context, abs(value))
    at = context * INTEGER_COUNTERS + _SIGN
    return -size if size and code_flag(coder, model, at, 1 if value < 0 else 0, _MEMORY) else size


@kernel
def code_series(coder: Coder, values: Ints) -> None:
    """Code signed values in place, each in the context of the size of the last few."""
    model = np.zeros(24 * INTEGER_COUNTERS, np.int32)
    recent = 0
    for i in range(len(values)):
        values[i] = code_signed(coder, model, log_level(recent >> 2, 46) >> 1, values[i])
        recent += 2 * abs(values[i]) - ((recent + 3) >> 2)
