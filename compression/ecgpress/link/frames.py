"""A block as it goes over the link, and the receiver that makes samples of what arrives.

As in the paper, the link is taken to say where each frame begins and ends and which stretch of
time it is for. All else comes from the received bits, even where their protected part ends.
"""

import numpy as np

from ecgpress.arrays import Bytes, Floats
from ecgpress.codecs.blocks.decoding import BlockDecoder
from ecgpress.codecs.blocks.format import COEFFICIENT_BITS
from ecgpress.codecs.blocks.layout import Block, Layout
from ecgpress.link import convolutional

# Past its true end a code meets about one wrong bit in four steps, and before it hardly any.
_STEPS_PER_ERROR = 8


def frame_of(block: Block, protect: str) -> Bytes:
    if protect == "header":
        return np.concatenate([convolutional.encode(block.head), block.body])
    bits = np.concatenate([block.head, block.body])
    return convolutional.encode(bits) if protect == "all" else bits


class Receiver:
    def __init__(self, layout: Layout, protect: str) -> None:
        self._decoder = BlockDecoder(layout)
        self._protect = protect

    def correct(self, frame: Bytes) -> Bytes:
        """Return the block's bits, as well as the code can restore them."""
        if self._protect == "none":
            return frame
        if self._protect == "all":
            return convolutional.decode(frame)
        # Each count of coefficients puts the end of the code elsewhere. The right one gives an
        # intact header that states that very count.
        trellis = convolutional.Trellis(frame)
        ends = np.arange(len(frame) // 2, convolutional.TAIL, -(COEFFICIENT_BITS // 2))
        for kept in np.argsort(_STEPS_PER_ERROR * trellis.errors[ends] - ends).tolist():
            head = trellis.message(ends[kept])
            if self._decoder.kept_by(head) == kept:
                return np.concatenate([head, frame[2 * ends[kept] :]])
        return frame[:0]

    def restore(self, bits: Bytes, length: int) -> tuple[Floats, bool]:
        """Return `length` samples, and whether they only conceal a block that was of no use.

        Concealment is a level line: repeating earlier samples would invent beats.
        """
        samples = self._decoder.decode_bits(bits)
        if samples is None or len(samples) < length:
            return np.full(length, self._decoder.level), True
        return samples[:length], False
