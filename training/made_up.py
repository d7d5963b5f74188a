"""Strips that were never recorded: real waves in new rhythms, the simulator's, and fibrillation.

The labelled databases are nearly all slow sinus rhythm. Cutting their waves apart and laying them
out anew gives fast, irregular, blocked and ectopic rhythms whose marks are still known.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ecgpress.arrays import Floats
from ecgpress.records import simulator
from ecgpress.waves import model
from ecgpress.waves.trace import RATE_HZ, TICK_MS
from training import strips
from training.noise import log_uniform, swell
from training.strips import FINE, P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF, Strip

_TICKS = 1280
_FADE_TICKS = 4.0


@dataclass(frozen=True)
class _Donor:
    """A beat to copy. Without true marks, `bounds` are rough and `marks` are NaN."""

    strip: Strip
    marks: Floats
    bounds: Floats
    height: float


def _donors(sources: list[Strip]) -> tuple[list[list[_Donor]], list[list[_Donor]]]:
    """Return the marked beats of each strip, and the ventricular and paced beats of each."""
    marked, ectopic = [], []
    for strip in sources:
        usual: list[_Donor] = []
        wide: list[_Donor] = []
        for index, (beat, marks) in enumerate(zip(strip.beats[:-1], strip.marks, strict=False)):
            bounds, room = marks[[QRS_ON, QRS_OFF, T_OFF]], strip.beats[index + 1] - beat
            is_wide = bool(strip.symbols) and strip.symbols[index] in "VE/" and room > 85
            if is_wide and np.isnan(bounds).any():
                bounds = beat + np.array([-13, 12, 55])
            if (np.diff(bounds) > 2).all():
                height = float(np.ptp(strip.at(np.arange(bounds[0], bounds[1]))))
                (wide if is_wide else usual).append(_Donor(strip, marks, bounds, height + 1e-3))
        marked += [usual] * (3 if strip.source == "qtdb" else 1) if usual else []
        ectopic += [wide] if len(wide) > 3 else []
    return marked, ectopic


def _paste(out: Floats, strip: Strip, old: Floats, new: Floats, gains: Floats) -> None:
    """Add a wave less its chord, warped so that the knots `old` land on `new`."""
    first, stop = (int((new[0] - _FADE_TICKS) * FINE), int((new[-1] + _FADE_TICKS) * FINE))
    ticks = np.arange(max(first, 0), min(stop, len(out))) / FINE
    beyond = ticks - np.clip(ticks, new[0], new[-1])
    origin = np.interp(ticks, new, old) + beyond
    wave = strip.at(origin) - np.interp(origin, old[[0, -1]], strip.at(old[[0, -1]]))
    wave *= np.cos(np.pi / 2 * beyond / _FADE_TICKS) ** 2 * np.interp(ticks, new, gains)
    out[max(first, 0) :][: len(wave)] += wave


def _atrial_waves(rng: Generator) -> Floats:
    """Return fibrillation or flutter waves of about unit height."""
    flutter = rng.random() < 0.3
    hz = rng.uniform(4, 5.5) if flutter else rng.uniform(4.5, 8.5)
    unrest = 0.01 if flutter else 0.2
    phase = np.cumsum(hz * swell(rng, _TICKS * FINE, 60, unrest)) * (2 * np.pi / RATE_HZ / FINE)
    wave = sum(np.sin(n * phase + rng.uniform(0, 1.5)) / n**1.5 for n in (1, 2, 3))
    return np.asarray(wave * swell(rng, _TICKS * FINE, 90, 2.5 * unrest) / 2)


def _rhythm(rng: Generator, usual: list[_Donor], wide: list[_Donor], atrial: list[_Donor]) -> Strip:
    kind = rng.choice(["sinus", "af", "no p", "block", "vt"], p=[0.6, 0.18, 0.07, 0.09, 0.06])
    low_ms, high_ms = {"block": (1100, 4000), "vt": (310, 600)}.get(kind, (340, 1700))
    cycle = log_uniform(rng, low_ms, high_ms) / TICK_MS
    haste = min(cycle / 90, 1.0) ** 0.5
    p_gain = log_uniform(rng, 0.6, 2.2) * rng.choice([1, 1, -1]) / atrial[0].height
    p_stretch = log_uniform(rng, 0.8, 1.2) * haste**0.5
    pq = log_uniform(rng, 15, 110 if rng.random() < 0.75 else 250) / TICK_MS * haste**2
    qrs_stretch = log_uniform(rng, 0.8, 1.25 if rng.random() < 0.8 or cycle < 70 else 1.7)
    t_stretch, t_gain = log_uniform(rng, 0.85, 1.35), log_uniform(rng, 0.5, 3.2)
    ectopy = 1.0 if kind == "vt" else rng.choice([0, 0, 0.15, 0.5])
    wide_gain = log_uniform(rng, 0.4, 2.5) * rng.choice([1, -1]) / wide[0].height
    out, rows, centres, with_p = np.zeros(_TICKS * FINE), [], [], []

    def paste_p(end: float) -> Floats:
        donor = atrial[rng.integers(len(atrial))]
        old = donor.marks[P_ON : P_OFF + 1]
        new = end + (old - old[-1]) * p_stretch
        _paste(out, donor.strip, old, new, np.full(3, p_gain))
        return np.asarray(new)

    onset, free_from = rng.uniform(-40, 30), -np.inf
    while onset < _TICKS + 40:
        is_wide = rng.random() < ectopy
        step = cycle * (rng.uniform(0.6, 1.5) if kind == "af" else rng.normal(1, 0.03))
        early = kind != "vt" and (is_wide or rng.random() < 0.06)
        start = max(onset - early * rng.uniform(0.1, 0.45) * cycle, free_from)
        donor = wide[rng.integers(len(wide))] if is_wide else usual[rng.integers(len(usual))]
        width = (donor.bounds[1] - donor.bounds[0]) * (haste**0.5 if is_wide else qrs_stretch)
        rest = min((donor.bounds[2] - donor.bounds[1]) * t_stretch * haste, 0.8 * cycle - width)
        new = start + np.array([0, width, width + max(rest, 13)])
        gains = np.full(3, wide_gain) if is_wide else np.array([1, 1, t_gain]) / usual[0].height
        _paste(out, donor.strip, donor.bounds, new, gains * rng.normal(1, 0.06))
        row = np.interp(donor.marks, donor.bounds, new)
        row[: P_OFF + 1] = paste_p(start - pq) if kind == "sinus" and not is_wide else np.nan
        # A P wave that lies on the T wave before it may or may not be seen.
        hidden = row[P_ON] < free_from - 8 or kind == "block"
        with_p.append(np.nan if hidden else float(np.isfinite(row[P_ON])))
        rows.append(row)
        centres.append(start + width / 2)
        onset, free_from = max(onset + step, new[2]), new[2] - 1
    if kind == "block":
        for end in np.arange(rng.uniform(0, 60), _TICKS, rng.uniform(55, 130)):
            paste_p(end)
    if kind == "af":
        # Now and then they rival the QRS complexes, as flutter does in the inferior leads.
        out += (
            _atrial_waves(rng)
            * rng.choice([1, 2.5], p=[0.85, 0.15])
            * log_uniform(rng, 0.015, 0.25)
        )
    beats = np.array(centres)
    inside = (beats > 0) & (beats < _TICKS - 1)
    strip = strips.make_strip("composed", "", out[::FINE].copy(), RATE_HZ, beats[inside])
    # The waves were filtered before they were cut out, and must not be filtered twice.
    strip.fine = out.astype(np.float32)
    strip.marks, strip.present = np.array(rows)[inside], np.c_[with_p, np.ones(len(rows))][inside]
    for wave, cut in enumerate((strip.marks[:, P_ON] < 0, strip.marks[:, T_OFF] > _TICKS)):
        strip.present[cut, wave] = np.nan
    return strip


def composed(rng: Generator, sources: list[Strip], count: int) -> list[Strip]:
    marked, ectopic = _donors(sources)
    atrial = [[d for d in group if (np.diff(d.marks[:3]) > 0).all()] for group in marked]
    atrial = [group for group in atrial if group]
    return [
        _rhythm(rng, *(pool[rng.integers(len(pool))] for pool in (marked, ectopic, atrial)))
        for _ in range(count)
    ]


def simulated(rng: Generator, count: int) -> list[Strip]:
    result = []
    for _ in range(count):
        seed, rate_bpm = int(rng.integers(2**31)), log_uniform(rng, 35, 190)
        rhythm = str(rng.choice(simulator.RHYTHMS, p=[0.42, 0.18, 0.3, 0.1]))
        rate_bpm = rate_bpm if rhythm == "sinus" else min(rate_bpm, 120)
        beats = simulator.plan_beats(10, rhythm=rhythm, heart_rate_bpm=rate_bpm, seed=seed)
        spread = rng.choice([0.3, 1.0])
        sizes = dict.fromkeys(("p_mv", "r_mv", "t_mv"), 0.45) | {"q_mv": 0.7, "s_mv": 0.9}
        sizes |= {"qrs_ms": 0.2, "p_ms": 0.1, "t_ms": 0.12, "qt_ms": 0.07, "pr_ms": 0.12}
        factors = {name: np.exp(rng.normal(0, size * spread)) for name, size in sizes.items()}
        factors["t_mv"] *= rng.choice([1, 1, -1])
        factors["q_mv"] *= rng.random() < 0.85
        st_mv = rng.choice([0, 1]) * rng.uniform(-0.25, 0.25)
        for index, beat in enumerate(beats):
            beat = replace(
                beat, st_mv=st_mv, **{n: getattr(beat, n) * f for n, f in factors.items()}
            )
            beats[index] = replace(
                beat,
                pr_ms=max(beat.pr_ms, beat.p_ms + 10),
                t_ms=min(beat.t_ms, beat.qt_ms - beat.qrs_ms),
                p_mv=beat.p_mv * (rng.random() > 0.1),
            )
        fs = rng.choice([128, 250, 360, 500])
        noise_uv, waves_uv = rng.choice([0, 4, 8, 12]), 30 * (rhythm == "af")
        made = simulator.render(
            beats, 10, fs, noise_uv=noise_uv, fibrillation_uv=waves_uv, seed=seed
        )
        rows = np.column_stack([made.waves[name] for name in model.MARKS])
        millivolts = made.recording.leads[0].millivolts()
        result.append(strips.marked_strip("simulated", "", millivolts, fs, rows))
    return result


def fibrillating(rng: Generator, count: int) -> list[Strip]:
    """Return waves that swing without rest at the rates of ventricular flutter and fibrillation."""
    result = []
    for _ in range(count):
        unrest = rng.uniform(0.02, 0.3)
        rate_hz = rng.uniform(3.6, 7.5) * swell(rng, _TICKS, 25, unrest)
        phase = np.cumsum(rate_hz) * (2 * np.pi / RATE_HZ)
        wave = np.sin(phase) + rng.uniform(0, 0.35) * np.sin(2 * phase + rng.uniform(0, 6))
        wave *= swell(rng, _TICKS, int(rng.integers(30, 150)), 2 * unrest)
        strip = strips.make_strip("fibrillation", "", wave, RATE_HZ, np.empty(0))
        strip.fibrillation = strip.known
        result.append(strip)
    return result
