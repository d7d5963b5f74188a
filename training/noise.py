"""Noise as analysis sees it, that is, after the trace's low-pass."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from ecgpress.arrays import Floats, Floats32
from ecgpress.waves.trace import RATE_HZ, make_trace
from training import databases

_TICKS = 200_000
#: The rows of `bank`.
KINDS = WHITE, MUSCLE, PINK, BROWN, MOTION, WANDER, POPS = range(7)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def swell(rng: Generator, length: int, period: float, depth: float) -> Floats:
    """Return a factor around 1 that takes a new random value every `period` values."""
    knots = rng.normal(0, depth, int(length / period) + 2)
    return np.exp(np.interp(np.arange(length) / period, np.arange(len(knots)), knots))


def bank(rng: Generator, folder: Path) -> Floats32:
    """Return a long row of each kind of noise, with an RMS of 1."""

    def band(order: int, hz: float | tuple[float, float], kind: str) -> Floats:
        sections = signal.butter(order, hz, kind, fs=2 * RATE_HZ, output="sos")
        return np.asarray(signal.sosfilt(sections, rng.standard_normal(2 * _TICKS)))

    # Electrode pops: a jump that dies away, or a single spike.
    kicks = rng.standard_normal((2, 2 * _TICKS)) * (rng.random((2, 2 * _TICKS)) < 0.001)
    pops = signal.lfilter([1], [1, -0.985], kicks[0]) + 6 * kicks[1]
    made = {
        WHITE: rng.standard_normal(2 * _TICKS),
        MUSCLE: band(1, 20, "highpass") * swell(rng, 2 * _TICKS, 60, 0.5),
        PINK: band(1, (1, 12), "bandpass"),
        BROWN: band(1, (0.3, 1.5), "bandpass"),
        WANDER: band(3, 0.45, "lowpass"),
        POPS: pops,
    }
    rows = {kind: make_trace(row, 2 * RATE_HZ).values for kind, row in made.items()}
    rows[MOTION] = np.resize(_electrode_motion(folder), _TICKS)
    return np.array([rows[kind] / rows[kind].std() for kind in KINDS], np.float32)


def _electrode_motion(folder: Path) -> Floats:
    """Recover the noise that the Noise Stress Test added to a record, two minutes in every four.

    Only its first four spells are taken, which leaves the rest unseen for tests.
    """
    noisy, fs = databases.signals(folder / "nstdb" / "119e00")
    added = noisy - databases.signals(folder / "mitdb" / "119")[0]
    spans = [
        (round((start + 1) * fs), round((start + 119) * fs)) for start in (300, 540, 780, 1020)
    ]
    spells = [make_trace(row[a:b].copy(), fs).values for a, b in spans for row in added]
    return np.concatenate([s - np.linspace(s[0], s[-1], len(s)) for s in spells])
