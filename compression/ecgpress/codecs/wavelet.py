"""The general-purpose codec: a 9/7 wavelet transform, one quantiser step, mixed contexts."""

import numpy as np

from ecgpress import dwt
from ecgpress.arrays import Counts, Floats
from ecgpress.codecs import fields
from ecgpress.codecs.base import Codec, Frame, Settings, Trials
from ecgpress.codecs.entropy.coder import decoder, encoder, finish
from ecgpress.codecs.refining import GUARD, MAX_ERROR, STEP, Refinable
from ecgpress.codecs.subbands import Subbands, levels_for, usable_step


class Wavelet(Refinable):
    id = "wavelet"
    title = "Wavelet"
    summary = "Rounds 9/7 wavelet coefficients and codes them by their neighbours. Any rhythm."
    settings = (STEP, MAX_ERROR, GUARD)

    def prepare_plain(self, samples: Counts, frame: Frame, settings: Settings) -> Trials:
        return WaveletTrials(self, samples, frame, settings)

    def decode_plain(self, payload: bytes, frame: Frame) -> Floats:
        source = fields.Fields(payload)
        step, offset = source.step(), source.signed()
        levels = levels_for(frame.length, frame.fs)
        signal = Subbands.read(decoder(source.rest()), frame.length, levels, step).signal()
        signal += offset
        return signal


class WaveletTrials(Trials):
    def __init__(self, codec: Codec, samples: Counts, frame: Frame, settings: Settings) -> None:
        super().__init__(codec, samples, frame, settings)
        self.offset = round(samples.mean())
        self.levels = levels_for(frame.length, frame.fs)
        self.coefficients = dwt.forward(samples - np.int32(self.offset), self.levels)
        self.largest = max(self.coefficients.max(), -self.coefficients.min())

    def encode(self, knob: float) -> bytes:
        subbands, coder = self._quantise(knob), encoder(self.frame.length)
        subbands.code(coder)
        return fields.step(subbands.step) + fields.signed(self.offset) + finish(coder)

    def restore(self, knob: float) -> Floats:
        signal = self._quantise(knob).signal()
        signal += self.offset
        return signal

    def _quantise(self, step_uv: float) -> Subbands:
        step = usable_step(step_uv / self.frame.uv_per_count, self.largest)
        return Subbands.quantise(self.coefficients, self.levels, step)


CODEC = Wavelet()
