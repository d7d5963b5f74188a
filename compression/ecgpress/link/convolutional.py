"""The rate-1/2 convolutional code of constraint length 9, and its Viterbi decoder.

With generators 753 and 561 (octal) its free distance is 12, so any five wrong bits are corrected.
Bits are held one to a byte, and the decoder takes hard decisions.
"""

import numpy as np

from ecgpress.arrays import Bytes, Counts
from ecgpress.jit import lean_kernel

#: Zeros after the message, which bring the encoder back to its first state.
TAIL = 8
GENERATORS = (0o753, 0o561)

_STATES = 1 << TAIL
_HALF = _STATES // 2
# The two bits sent for each content of the register, whose top bit is the newest.
_PAIRS = np.array(
    [[(register & taps).bit_count() & 1 for taps in GENERATORS] for register in range(2 * _STATES)],
    np.uint8,
)
# For each pair received, its distance from what state 2j sends for a 0. Both generators tap both
# ends of the register, so the other three branches of that butterfly follow from it.
_DISTANCES = np.array(
    [(_PAIRS[:_STATES:2] != pair).sum(axis=1) for pair in ((0, 0), (0, 1), (1, 0), (1, 1))],
    np.int32,
)
_UNREACHED = 1 << 20


def encode(message: Bytes) -> Bytes:
    coded = np.empty(2 * (len(message) + TAIL), np.uint8)
    _encode(message, coded)
    return coded


def decode(received: Bytes) -> Bytes:
    """Return the message whose code is nearest to `received`."""
    return Trellis(received).message(len(received) // 2)


class Trellis:
    """The likeliest paths through received bits, of which the code may be only the first part."""

    def __init__(self, received: Bytes) -> None:
        steps = len(received) // 2
        self._choices = np.empty((steps, _STATES), np.uint8)
        #: For a code that ends after each number of steps, the fewest bits that must be wrong.
        self.errors = np.zeros(steps + 1, np.int32)
        metrics = np.full((2, _STATES), _UNREACHED, np.int32)
        metrics[0, 0] = 0
        _advance(received, metrics[0], metrics[1], self._choices, self.errors)

    def message(self, steps: int) -> Bytes:
        """Return the likeliest message of a code that ends after this many pairs of bits."""
        bits = np.empty(steps, np.uint8)
        _trace_back(self._choices[:steps], bits)
        return bits[: max(steps - TAIL, 0)]


@lean_kernel
def _encode(message: Bytes, coded: Bytes) -> None:
    register = 0
    for i in range(len(message) + TAIL):
        register = register >> 1 | (_STATES if i < len(message) and message[i] else 0)
        coded[2 * i], coded[2 * i + 1] = _PAIRS[register, 0], _PAIRS[register, 1]


@lean_kernel
def _advance(received: Bytes, old: Counts, new: Counts, choices: Bytes, errors: Counts) -> None:
    for step in range(len(choices)):
        pair = 2 * (received[2 * step] & 1) + (received[2 * step + 1] & 1)
        for j in range(_HALF):
            near, far = _DISTANCES[pair, j], 2 - _DISTANCES[pair, j]
            even, odd = old[2 * j], old[2 * j + 1]
            new[j], new[j + _HALF] = min(even + near, odd + far), min(even + far, odd + near)
            choices[step, j] = odd + far < even + near
            choices[step, j + _HALF] = odd + near < even + far
        for state in range(_STATES):
            old[state] = new[state]
        errors[step + 1] = old[0]


@lean_kernel
def _trace_back(choices: Bytes, bits: Bytes) -> None:
    state = 0
    for step in range(len(choices) - 1, -1, -1):
        bits[step] = state >= _HALF
        state = 2 * (state & (_HALF - 1)) + choices[step, state]
