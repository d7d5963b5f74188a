"""A base for lossy codecs that do part of their work once, whatever their knob says."""

from abc import abstractmethod

from ecgpress.arrays import Counts
from ecgpress.codecs.base import Codec, Frame, Setting, Settings, Trials


class Prepared(Codec):
    """Its `Trials` do the encoding, at a fixed setting as in a search."""

    @abstractmethod
    def prepare(self, samples: Counts, frame: Frame, settings: Settings) -> Trials:
        """Return trials that override `encode`."""

    def encode(self, samples: Counts, frame: Frame, settings: Settings) -> bytes:
        return self.prepare(samples, frame, settings).encode(settings[str(self.knob)])


def microvolt_knob(name: str, label: str, help: str, default: float) -> Setting:
    return Setting(name, label, help, default, "µV", 0.01, 1e6)
