"""The detector's layers, its training examples and its loss."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from torch.nn import functional

from ecgpress.arrays import Bools, Floats, Floats32
from ecgpress.waves import detector
from ecgpress.waves.detector import SLOT
from ecgpress.waves.network import Layer
from ecgpress.waves.trace import CELL
from training import noise
from training.fitting import Model, Tensor
from training.noise import log_uniform, swell
from training.strips import Strip, siblings

LAYERS = (
    Layer(0, 1, 16, 16, stride=4, left_pad=6),
    Layer(1, 2, 24, 4, stride=2, left_pad=1),
    Layer(2, 3, 24, 4, stride=2, left_pad=2),
    Layer(3, 4, 32, 4, stride=2, left_pad=2),
    Layer(4, 5, 32, 4, stride=2, left_pad=2),
    Layer(5, 6, 32, 5, left_pad=2),
    Layer(6, detector.STATE_OUTPUT, 8, 3, left_pad=1, rectified=0),
    Layer(6, 4, 64, 2, fold=2),
    Layer(4, 3, 48, 2, fold=2),
    Layer(3, 2, 48, 2, fold=2),
    Layer(2, detector.BEAT_OUTPUT, 8, 2, rectified=0),
)
_SOURCES = {
    "mitdb": 0.33,
    "mitdb second": 0.11,
    "ludb": 0.17,
    "qtdb": 0.05,
    "composed": 0.21,
    "simulated": 0.04,
    "fibrillation": 0.05,
    "nothing": 0.04,
}
_BATCH, _TICKS = 48, 20 * CELL
_GRID = np.arange(float(_TICKS))
_SLOTS, _CELLS = (_GRID[::size] + size / 2 for size in (SLOT, CELL))
# Noise counts against the height of the QRS complexes: its RMS over 1.5 s, without slow wander.
_READABLE_UNDER, _NOISY_OVER = 0.11, 0.18


@dataclass(eq=False)
class _Clip:
    """Values at about the size of an ECG in mV, and what is true of each tick."""

    values: Floats
    beats: Floats
    known: Bools
    fibrillation: Bools
    ecg: Bools


def _within(spans: Floats, ticks: Floats) -> Bools:
    near = spans[(spans[:, 1] >= ticks[0]) & (spans[:, 0] <= ticks[-1])]
    return np.asarray(((ticks >= near[:, :1]) & (ticks <= near[:, 1:])).any(axis=0))


class Examples:
    def __init__(self, rng: Generator, strips: list[Strip], noises: Floats32) -> None:
        self.rng, self.noises = rng, noises
        self.strips = {name: [s for s in strips if s.source == name] for name in _SOURCES}
        recorded = [strip for strip in self.strips["fibrillation"] if strip.record]
        self.strips["fibrillation"] += recorded * (
            len(self.strips["fibrillation"]) // len(recorded)
        )
        self.siblings = siblings(strips)
        self.names, self.shares = list(_SOURCES), np.cumsum(list(_SOURCES.values()))
        #: Places in the long records that the network lately got wrong, to be shown again.
        self.hard: list[tuple[Strip, float]] = []

    def _place(self, source: str) -> tuple[Strip, float]:
        rng = self.rng
        if source == "mitdb" and len(self.hard) > 50 and rng.random() < 0.4:
            strip, middle = self.hard[rng.integers(len(self.hard))]
            return strip, middle + rng.uniform(-300, 300)
        strip = self.strips[source][rng.integers(len(self.strips[source]))]
        return strip, rng.uniform(*strip.known[rng.integers(len(strip.known))])

    def _clip(self, strip: Strip, middle: float) -> tuple[_Clip, int]:
        """Return a clip around a tick, and how many of its ticks the strip fills."""
        pace = log_uniform(self.rng, 0.8, 1.25)
        start = max(min(middle - pace * _TICKS / 2, strip.ticks - pace * _TICKS), 0)
        ticks = start + self.rng.uniform(0, 40) + pace * _GRID
        beats = (strip.beats - ticks[0]) / pace
        values = strip.at(ticks)
        if self.rng.random() < 0.35:
            # A blend of two leads is a lead too, and often an awkward one.
            others = self.siblings[strip]
            values += self.rng.uniform(-0.9, 0.9) * others[self.rng.integers(len(others))].at(ticks)
        swings = np.ptp(values.reshape(-1, CELL // 2), axis=1).reshape(5, -1).max(axis=1)
        clip = _Clip(
            (values - values.mean()) / (np.sort(swings)[2] + 0.02),
            beats[(beats > 0) & (beats < _TICKS)],
            _within(strip.known, ticks),
            _within(strip.fibrillation, ticks),
            np.ones(_TICKS, bool),
        )
        return clip, int(np.searchsorted(ticks, strip.ticks - 1))

    def _noise(self, kind: int) -> Floats:
        start = self.rng.integers(self.noises.shape[1] - _TICKS)
        return self.noises[kind, start : start + _TICKS].astype(float)

    def _nothing(self) -> _Clip:
        nowhere = np.zeros(_TICKS, bool)
        return _Clip(np.zeros(_TICKS), np.empty(0), ~nowhere, nowhere, nowhere)

    def _splice(self, clip: _Clip, other: _Clip) -> None:
        """Put a part of another clip in, without a step at either seam."""
        start = int(self.rng.integers(-200, _TICKS - 200))
        start, stop = max(start, 0), min(start + int(self.rng.integers(250, _TICKS)), _TICKS)
        slopes = np.diff(clip.values, prepend=0)
        slopes[start:stop] = np.diff(other.values, prepend=other.values[0])[start:stop]
        clip.values = np.cumsum(slopes)
        for name in ("known", "fibrillation", "ecg"):
            getattr(clip, name)[start:stop] = getattr(other, name)[start:stop]
        for seam in (start, stop):
            clip.known[max(seam - 14, 0) : seam + 14] = False
        outside = (clip.beats < start) | (clip.beats > stop)
        inside = (other.beats > start) & (other.beats < stop)
        clip.beats = np.r_[clip.beats[outside], other.beats[inside]]

    def _spoil(self, clip: _Clip, always: bool) -> Floats:
        """Add noise, and return its level in each cell."""
        rng = self.rng
        added = self._noise(noise.WHITE) * log_uniform(rng, 0.0005, 0.02) * (rng.random() < 0.7)
        for _ in range(max(rng.choice(3, p=[0.5, 0.4, 0.1]), always)):
            kind = rng.choice(len(noise.KINDS), p=[0.14, 0.17, 0.11, 0.08, 0.28, 0.12, 0.1])
            size = log_uniform(rng, 0.03, 0.45) * (3 if kind == noise.WANDER else 1)
            part = self._noise(kind) * size
            if rng.random() < 0.45:
                reach = log_uniform(rng, 40, 500)
                part *= np.clip((reach - np.abs(_GRID - rng.uniform(0, _TICKS))) / 12, 0, 1)
                part *= log_uniform(rng, 1, 5)
            added += part
        clip.values += added
        fast = added - uniform_filter1d(added, 75)
        power = np.mean(fast.reshape(-1, CELL) ** 2, axis=1)
        return np.asarray(np.sqrt(np.convolve(power, [0.25, 0.5, 0.25], "same")))

    def draw(self) -> tuple[Floats32, Floats, Floats, tuple[Strip, float] | None]:
        """Return an input, its wanted beat chances and states (NaN if open), and its place."""
        rng = self.rng
        source, place = self.names[np.searchsorted(self.shares, rng.random())], None
        clip, length = self._nothing(), _TICKS
        if source != "nothing":
            place = self._place(source)
            clip, length = self._clip(*place)
        chance = rng.random()
        if chance < 0.06:
            self._splice(clip, self._nothing())
        elif chance < 0.1:
            other = self._clip(*self._place("fibrillation"))[0]
            other.values *= log_uniform(rng, 0.3, 1.5)
            self._splice(clip, other)
        elif chance < 0.25:
            clip.values = np.cumsum(np.diff(clip.values, prepend=0) * swell(rng, _TICKS, 200, 0.45))
        level = self._spoil(clip, source == "nothing")
        if rng.random() < (0.2 if source == "nothing" else 0.04):
            coarse = 20 * clip.values.std() if source == "nothing" else 1
            step = coarse * log_uniform(rng, 0.02, 0.15)
            clip.values = np.convolve(np.rint(clip.values / step) * step, [0.2, 0.6, 0.2], "same")
        if rng.random() < 0.08:
            length = min(length, int(rng.integers(130, _TICKS)))
        inputs = np.zeros(_TICKS, np.float32)
        values = clip.values[:length] * log_uniform(rng, 0.2, 3) * rng.choice([1, -1])
        detector.prepare(values, inputs[: -(-length // CELL) * CELL])

        beats = clip.beats[clip.beats < length]
        chances = np.maximum(1 - np.abs(_SLOTS - beats[:, None]) / SLOT, 0).sum(axis=0)
        chances[~clip.known[SLOT // 2 :: SLOT] | (length < _SLOTS)] = np.nan
        chances[np.repeat(level > 0.5, CELL // SLOT) & (chances > 0)] = np.nan
        fibrillation, ecg = (flags[CELL // 2 :: CELL] for flags in (clip.fibrillation, clip.ecg))
        states = np.c_[fibrillation, level > _NOISY_OVER].astype(float)
        states[(level > _READABLE_UNDER) & (level <= _NOISY_OVER), 1] = np.nan
        states[fibrillation & (level > _READABLE_UNDER)] = np.nan
        states[~ecg & (level <= _NOISY_OVER), 1] = 1 if source == "nothing" else np.nan
        states[length < _CELLS] = np.nan
        plain = source == "mitdb" and chance >= 0.1 and level.max() < 0.05
        return inputs, np.minimum(chances, 1), states, place if plain else None


def _doubt(odds: Tensor, wanted: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(
        odds, wanted.nan_to_num(), wanted.isfinite().float(), reduction="none"
    )


def losses(model: Model, examples: Examples) -> dict[str, Tensor]:
    *arrays, places = zip(*(examples.draw() for _ in range(_BATCH)), strict=True)
    inputs, chances, states = (torch.from_numpy(np.array(array)).float() for array in arrays)
    buffers = model(inputs[..., None])
    odds = buffers[detector.BEAT_OUTPUT][..., 0]
    # A beat is found by the sum over neighbouring slots, so that sum matters more than its parts.
    errors = (odds.sigmoid() - chances.nan_to_num()) * chances.isfinite()
    miscounts = 5 * functional.avg_pool1d(errors[:, None], 5, 1)[:, 0]
    for place, worst in zip(places, miscounts.detach().abs().amax(dim=1).tolist(), strict=True):
        if place and worst > 0.5:
            examples.hard = [*examples.hard[-1500:], place]
    return {
        "beats": 10 * _doubt(odds, chances).mean(),
        "count": 10 * miscounts.square().mean(),
        "states": 1.5 * _doubt(buffers[detector.STATE_OUTPUT][..., :2], states).mean(),
    }
