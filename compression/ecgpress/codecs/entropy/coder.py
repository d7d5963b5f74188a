"""A binary range coder: 32 bits of range, 16-bit probabilities, bytes out."""

import numpy as np

from ecgpress.arrays import Bytes, Counts, Ints
from ecgpress.jit import inlined

#: The coder's registers and its bytes.
Coder = tuple[Ints, Bytes]

ONE = 1 << 16
SYMBOLS = 16
TOTAL = 1 << 15
_LOW, _RANGE, _POSITION, _DECODING = range(4)
_TOP = 1 << 32
_BOTTOM = 1 << 24


def encoder(values: int) -> Coder:
    """Return an encoder with room for this many integers. Unused room costs no memory."""
    return np.array([0, _TOP, 0, 0], np.int64), np.empty(24 * values + 1024, np.uint8)


def decoder(data: bytes) -> Coder:
    """Return a decoder. Past the end of `data` it reads zeros, so any bytes are safe to decode."""
    start = int.from_bytes(data[:4].ljust(4, b"\0"))
    return np.array([start, _TOP, 4, 1], np.int64), np.frombuffer(bytearray(data), np.uint8)


def finish(coder: Coder) -> bytes:
    """Return the fewest bytes that decode to all that was encoded."""
    registers, buffer = coder
    low, width, position = registers[:_DECODING].tolist()
    if position > len(buffer):
        raise OverflowError("The encoder was given too little room.")
    # Any value in the range will do, and zeros at the end need not be stored.
    tail = -(-low // _TOP) * _TOP
    if tail >= low + width:
        tail = -(-low // _BOTTOM) * _BOTTOM
    whole: int = (int.from_bytes(buffer[:position].tobytes()) << 32) + tail
    return whole.to_bytes(position + 4).rstrip(b"\0")


@inlined
def is_decoding(coder: Coder) -> bool:
    return bool(coder[0][_DECODING] != 0)


@inlined
def code_bit(coder: Coder, chance: int, bit: int) -> int:
    """Code a bit that is 1 with a probability of `chance` / `ONE`, strictly between 0 and 1."""
    registers = coder[0]
    low, width = registers[_LOW], registers[_RANGE]
    split = (width * chance) >> 16
    if registers[_DECODING]:
        bit = 1 if low < split else 0
        low -= 0 if bit else split
    else:
        low += 0 if bit else split
    _narrow(coder, low, split if bit else width - split)
    return bit


@inlined
def code_chance(coder: Coder, chance: float, bit: int) -> int:
    """As `code_bit`, for any probability from 0 to 1."""
    return code_bit(coder, min(max(int(chance * ONE), 1), ONE - 1), bit)


@inlined
def code_symbol(coder: Coder, borders: Counts, first: int, symbol: int) -> int:
    """Code one of `SYMBOLS` - 1 symbols, whose `borders[first:]` rise from 0 to `TOTAL`."""
    registers = coder[0]
    low, unit = registers[_LOW], registers[_RANGE] >> 15
    if registers[_DECODING]:
        place = np.int32(min(int(np.uint32(low) // np.uint32(unit)), TOTAL - 1))
        passed = np.int32(0)
        for i in range(SYMBOLS):
            passed = np.int32(passed + (borders[np.uint64(first + i)] <= place))
        symbol = int(passed) - 1
    start = unit * borders[np.uint64(first + symbol)]
    width = unit * borders[np.uint64(first + symbol + 1)] - start
    _narrow(coder, low - start if registers[_DECODING] else low + start, width)
    return symbol


@inlined
def code_uniform(coder: Coder, bits: int, value: int) -> int:
    """Code a value of up to 8 bits, all as likely as each other, in one step."""
    registers = coder[0]
    low, unit = registers[_LOW], registers[_RANGE] >> bits
    if registers[_DECODING]:
        value = min(low // unit, (1 << bits) - 1)
    _narrow(coder, low - unit * value if registers[_DECODING] else low + unit * value, unit)
    return value


@inlined
def _narrow(coder: Coder, low: int, width: int) -> None:
    """Take on a new range, and move the bytes that it has settled out, or new ones in."""
    registers, buffer = coder
    while width < _BOTTOM:
        position = registers[_POSITION]
        if registers[_DECODING]:
            low = (low & (_BOTTOM - 1)) << 8 | (buffer[position] if position < len(buffer) else 0)
        else:
            if position < len(buffer):
                carry, at = low >> 32, position - 1
                while carry:
                    carry = (buffer[at] + 1) >> 8
                    buffer[at] += 1
                    at -= 1
                buffer[position] = low >> 24
            low = (low & (_BOTTOM - 1)) << 8
        registers[_POSITION] = position + 1
        width <<= 8
    registers[_LOW], registers[_RANGE] = low, width
