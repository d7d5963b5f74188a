"""The delineator's layers, its training examples and its loss."""

import numpy as np
import torch
from numpy.random import Generator
from scipy.signal import resample_poly
from torch.nn import functional

from ecgpress.arrays import Bools, Floats, Floats32, Ints
from ecgpress.waves import learned
from ecgpress.waves.learned import CENTRE, WINDOW
from ecgpress.waves.network import Layer
from training import noise
from training.fitting import Model, Tensor
from training.strips import FINE, P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF, T_ON, Strip, read, siblings

LAYERS = (
    Layer(0, 1, 16, 8, stride=2, left_pad=3),
    Layer(1, 2, 24, 4, stride=2, left_pad=2),
    Layer(2, 3, 32, 4, stride=2, left_pad=2),
    Layer(3, 4, 32, 4, stride=2, left_pad=2),
    Layer(4, 5, 80, 10, stride=10),
    Layer(5, 6, 64, 1),
    Layer(6, learned.PRESENCE_OUTPUT, 8, 1, rectified=0),
    Layer(6, 4, 320, 1, fold=10),
    Layer(4, 3, 64, 2, fold=2),
    Layer(3, 2, 48, 2, fold=2),
    Layer(2, 1, 32, 2, fold=2),
    Layer(1, learned.MARK_OUTPUT, 16, 2, fold=2, rectified=0),
)
# Each source's share of the examples, and how much its marks count. The QT Database's were set
# on two leads at once, so they fit a single lead less well.
_SOURCES = {
    "ludb": (0.37, 1.0),
    "qtdb": (0.14, 0.5),
    "composed": (0.19, 0.7),
    "simulated": (0.09, 1.0),
    "mitdb": (0.17, 0.5),
    "mitdb second": (0.04, 0.5),
}
_BATCH, _TWINS = 192, 64
_OWN_TRUST = 0.1
# As a share of the QRS complex.
_FAINT_P = 0.01
_WIDEST_QRS_TICKS = 27
_PAD = 256
# One tick more on either side than `learned.describe` takes, for a twin to be shifted by.
_GRID = np.arange(-CENTRE - 2.0, WINDOW - CENTRE + 1)
_SPREAD_TICKS = torch.tensor([1.0, 0.8, 1.0, 0.7, 0.8, 2.0, 1.0, 1.5])
_MARK_WEIGHTS = torch.tensor([1.0, 0.6, 1.0, 1.5, 1.5, 0.4, 0.5, 0.8])
_DRIFT_WEIGHTS = torch.tensor([1.0, 0.6, 1.0, 4.0, 4.0, 0.7, 0.5, 1.0])
_TICKS = torch.arange(float(WINDOW))
_ALLOWED = (torch.tensor(learned.FIRST_TICKS)[:, None] <= _TICKS) & (
    torch.tensor(learned.STOP_TICKS)[:, None] > _TICKS
)


class Examples:
    """Draws beats from all the strips at once, each altered at random."""

    def __init__(self, rng: Generator, strips: list[Strip], noises: Floats32) -> None:
        self.rng, self.noises = rng, noises
        strips = [strip for strip in strips if strip.source in _SOURCES and len(strip.beats)]
        padded = [np.pad(s.fine[: s.ticks * FINE], _PAD * FINE, "edge") for s in strips]
        starts = np.cumsum([0] + [len(fine) // FINE for fine in padded]) + _PAD
        self.fine = np.concatenate(padded)
        owners = np.repeat(np.arange(len(strips)), [len(strip.beats) for strip in strips])
        self.beats = np.concatenate([strip.beats for strip in strips]) + starts[owners]
        self.marks = np.concatenate([s.marks - s.beats[:, None] for s in strips])
        self.present = np.concatenate([strip.present for strip in strips])
        sources = np.array([strip.source for strip in strips])
        self.trust = np.array([_SOURCES[source][1] for source in sources])[owners]
        start_of, groups = dict(zip(strips, starts, strict=False)), siblings(strips)
        #: For each beat, how far it is to the same moment in the other leads of its record.
        self.others = np.array(
            [np.resize([start_of[other] - start_of[s] for other in groups[s]], 12) for s in strips]
        )[owners]
        self.unmarked = np.flatnonzero(np.isnan(self.marks).all(axis=1))
        shares = np.concatenate([_shares(strip) for strip in strips])
        for source, (share, _) in _SOURCES.items():
            mine = (sources == source)[owners]
            shares[mine] *= share / shares[mine].sum()
        self.cumulative = np.cumsum(shares) / shares.sum()

    def mark_the_rest(self, model: Model) -> None:
        """Let the network mark the beats that nobody did, so that their waves can be edited too.

        Otherwise it learns that these patients always have a P wave, and sees it where it is gone.
        """
        for chosen in np.array_split(self.unmarked, len(self.unmarked) // 256):
            windows = read(self.fine, self.beats[chosen, None] + _GRID[1:-1])
            with torch.no_grad():
                _, places, odds = answer(model, np.concatenate([windows, -windows]))
            marks = places.view(2, len(chosen), -1).mean(dim=0).numpy() - CENTRE
            no_p = odds.view(2, -1, 2).mean(dim=0)[:, 0].numpy() < 0
            marks[no_p | (self.present[chosen, 0] == 0), :QRS_ON] = np.nan
            self.marks[chosen], self.trust[chosen] = marks, _OWN_TRUST

    def _chance(self, share: float) -> Bools:
        return self.rng.random((_BATCH, 1)) < share

    def _between(self, low: float, high: float) -> Floats:
        return np.asarray(low * (high / low) ** self.rng.random((_BATCH, 1)))

    def _sign(self, share_negative: float = 0.5) -> Floats:
        return np.where(self._chance(share_negative), -1.0, 1.0)

    def draw(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return windows on `_GRID`, their marks in window ticks, presence, and trust."""
        chosen = np.searchsorted(self.cumulative, self.rng.random(_BATCH))
        windows, marks = self._warp(chosen)
        present = self.present[chosen]
        windows /= np.ptp(windows[:, CENTRE - 10 : CENTRE + 14], axis=1, keepdims=True) + 1e-4
        self._edit_waves(windows, marks, present)
        windows = self._degrade(windows, marks, present)
        # A file's edge, past which the trace stays level.
        for row in np.flatnonzero(self._chance(0.04)):
            wave = self.rng.integers(2)
            edge = self.rng.integers(*((0, CENTRE - 4), (CENTRE + 10, WINDOW))[wave])
            windows[row, slice(edge, None) if wave else slice(edge)] = windows[row, edge]
            if not (marks[row, T_OFF] < _GRID[edge] if wave else marks[row, P_ON] > _GRID[edge]):
                present[row, wave] = np.nan
        return windows * self._sign(), marks + CENTRE, present, self.trust[chosen]

    def _warp(self, chosen: Ints) -> tuple[Floats, Floats]:
        rng, rows = self.rng, np.arange(_BATCH)[:, None]
        pace = _random_pace(rng, self.marks[chosen])
        origin = np.cumsum(pace, axis=1)
        miss = rng.normal(0, 1, (_BATCH, 1)) * np.where(self._chance(0.15), 3.0, 1.0)
        origin += miss - origin[:, [CENTRE + 2]]
        place = origin + self.beats[chosen, None]
        other = self.others[chosen, rng.integers(12, size=_BATCH)][:, None]
        mix = self._chance(0.5) * rng.uniform(-0.45, 0.45, (_BATCH, 1))
        windows = read(self.fine, place) + mix * read(self.fine, place + other)
        old = self.marks[chosen]
        after = np.clip((origin[:, None] < old[..., None]).sum(axis=2), 1, len(_GRID) - 1)
        return windows, _GRID[after] - (origin[rows, after] - old) / pace[rows, after]

    def _edit_waves(self, windows: Floats, marks: Floats, present: Floats) -> None:
        """Scale, invert, erase and paint waves, and shift the ST segment, as a codec might."""
        p_erased = self._chance(0.13) & np.isfinite(marks[:, [P_ON]] + marks[:, [P_OFF]])
        t_erased = self._chance(0.03) & np.isfinite(marks[:, [QRS_OFF]] + marks[:, [T_OFF]])
        slack = self.rng.uniform(-0.5, 2, _BATCH) * p_erased[:, 0]
        p_gain = np.where(self._chance(0.3), self._between(0.5, 2) * self._sign(0.15), 1)
        p_wave = _bulge(windows, marks[:, P_ON] - slack, marks[:, P_OFF] + slack)
        windows += (np.where(p_erased, 0, p_gain) - 1) * p_wave
        # The line that replaces a wave runs between two noisy samples, and so lies a little off.
        across = np.nan_to_num(
            (_GRID - marks[:, [P_ON]]) / (marks[:, [P_OFF]] - marks[:, [P_ON]] + 0.01)
        )
        left, right = self.rng.normal(0, 0.012, (2, _BATCH, 1)) * p_erased * self._chance(0.5)
        windows += (left + (right - left) * across) * ((across > 0) & (across < 1))
        t_gain = np.where(self._chance(0.25), self._between(0.4, 2) * self._sign(0.3), 1)
        whole = (t_erased & self._chance(0.6))[:, 0] | np.isnan(marks[:, T_ON])
        t_wave = _bulge(
            windows, np.where(whole, marks[:, QRS_OFF], marks[:, T_ON]), marks[:, T_OFF]
        )
        windows += (np.where(t_erased, 0, t_gain) - 1) * t_wave
        bare = (present[:, [0]] == 0) & self._chance(0.22)
        present[p_erased[:, 0], 0], marks[p_erased[:, 0], :QRS_ON] = 0, np.nan
        present[t_erased[:, 0], 1], marks[t_erased[:, 0], T_ON:] = 0, np.nan

        rise = np.clip((_GRID - marks[:, [QRS_OFF]]) / 4 + 1, 0, 1)
        fall = np.clip((marks[:, [T_OFF]] - _GRID) / self._between(6, 20), 0, 1)
        shift = (self._chance(0.15) & ~t_erased) * self.rng.normal(0, 0.1, (_BATCH, 1))
        windows += shift * np.nan_to_num(np.sin(np.pi / 2 * rise * fall) ** 2)

        height, half = self._between(0.045, 0.3), self._between(4.5, 7.5)
        peak = np.nan_to_num(marks[:, [QRS_ON]], nan=-8) - self._between(3, 14) - half
        bump = np.cos(np.pi / 2 * np.clip((_GRID - peak) / half, -1, 1)) ** 1.5
        under = _bulge(windows, (peak - half - 4)[:, 0], (peak + half + 1)[:, 0])
        painted = (bare & (height > 1.6 * np.ptp(under, axis=1, keepdims=True)))[:, 0]
        windows[painted] += (height * bump)[painted]
        marks[painted, :QRS_ON], present[painted, 0] = (peak + half * [-1, 0, 1])[painted], 1

    def _degrade(self, windows: Floats, marks: Floats, present: Floats) -> Floats:
        heights = [
            np.abs(_bulge(windows, marks[:, on], marks[:, off])).max(axis=1)
            for on, off in ((P_ON, P_OFF), (QRS_OFF, T_OFF))
        ]
        # The databases label a P wave in every lead, even where it does not show. Here it must.
        bounded = np.isfinite(marks[:, P_ON] + marks[:, P_OFF]) & (present[:, 0] == 1)
        present[bounded & (heights[0] < _FAINT_P), 0] = np.nan
        present[bounded & (heights[0] < _FAINT_P / 2), 0] = 0
        unrest = np.zeros((_BATCH, 1))
        for kind, share, low, high in (
            (noise.WHITE, 0.5, 0.001, 0.025),
            (noise.MUSCLE, 0.15, 0.004, 0.04),
            (noise.PINK, 0.15, 0.002, 0.025),
            (noise.MOTION, 0.15, 0.01, 0.12),
            (noise.WANDER, 0.4, 0.03, 0.6),
        ):
            size = self._chance(share) * self._between(low, high)
            windows = windows + size * self.noise(kind, _BATCH)
            unrest += size * (0.025 / high)
        step = self._between(0.008, 0.07)
        stairs = self._chance(0.08)
        windows = np.where(stairs, np.rint(windows / step) * step, windows)
        blur = np.where(stairs | self._chance(0.3), self.rng.uniform(-0.15, 0.3, (_BATCH, 1)), 0)
        windows[:, 1:-1] += np.where(stairs, 0.15, blur) * np.diff(windows, 2)
        # A wave that has drowned can no longer be called present.
        for wave, height in enumerate(heights):
            drowned = height < (1.5 * unrest + stairs * step)[:, 0] - 0.003
            present[drowned & (present[:, wave] == 1), wave] = np.nan
        return windows

    def noise(self, kind: int, count: int) -> Floats32:
        rows = np.lib.stride_tricks.sliding_window_view(self.noises[kind], len(_GRID))
        return np.asarray(rows[self.rng.integers(len(rows), size=count)])


def _random_pace(rng: Generator, marks: Floats) -> Floats:
    """Return how fast time runs along each window: apart in the PQ segment, QRS and ST segment.

    The QRS complex is stretched far more than hearts vary. Otherwise the network leans on the
    usual width, and reports only half of a change in it.
    """
    count = len(marks)
    middles = np.array([-50, -28, -12, 18, 34, 55, 85])[:, None]
    widths = np.array([16, 10, 3.5, 6, 10, 14, 18])[:, None]
    depths = np.array([0.1, 0.1, 0.14, 0.2, 0.1, 0.1, 0.1])
    bumps = np.exp(-0.5 * ((_GRID - middles) / widths) ** 2)
    logs = rng.normal(0, depths, (count, len(depths))) @ bumps
    logs += rng.uniform(-0.12, 0.12, (count, 1))
    on, off = np.nan_to_num(marks[:, [QRS_ON]], nan=-7), np.nan_to_num(marks[:, [QRS_OFF]], nan=7)
    widest = np.clip(np.log(_WIDEST_QRS_TICKS / np.maximum(off - on, 1)), 0.1, 0.55)
    stretch = rng.uniform(-0.3, widest)
    inside = np.minimum(_GRID - on * np.exp(stretch), off * np.exp(stretch) - _GRID)
    inside = np.clip(inside + 1, 0, 1)
    return np.asarray(np.exp(logs * (1 - inside) - stretch * inside))


def _shares(strip: Strip) -> Floats:
    """Give each kind of beat in a strip a say that grows only slowly with its number."""
    symbols = strip.symbols or ["N"] * len(strip.beats)
    _, kinds, counts = np.unique(symbols, return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds] ** -0.6)


def _bulge(windows: Floats, on: Floats, off: Floats) -> Floats:
    """Return what lies over the chord between two marks; nothing where either is unknown."""
    rows = np.arange(len(windows))
    first, last = (
        np.clip(np.rint(np.nan_to_num(mark + 0 * (on + off)) - _GRID[0]), 0, len(_GRID) - 1)
        for mark in (on, off)
    )
    share = (np.arange(len(_GRID)) - first[:, None]) / np.maximum(last - first, 1)[:, None]
    left, right = (windows[rows, end.astype(int)][:, None] for end in (first, last))
    return np.asarray((windows - left - share * (right - left)) * ((share > 0) & (share < 1)))


def answer(model: Model, windows: Floats) -> tuple[Tensor, Tensor, Tensor]:
    """Return each mark's log probability by tick, its mean tick, and the log odds of P and T."""
    inputs = np.empty((len(windows), 2, WINDOW), np.float32)
    learned.describe(np.ascontiguousarray(windows, np.float32), inputs)
    buffers = model(torch.from_numpy(inputs).transpose(1, 2).contiguous())
    logits = buffers[learned.MARK_OUTPUT].transpose(1, 2) + torch.where(_ALLOWED, 0.0, -40.0)
    logs = logits.log_softmax(dim=2)
    return logs, logs.exp() @ _TICKS, buffers[learned.PRESENCE_OUTPUT][:, 0, :2]


def _twins(examples: Examples, windows: Floats, marks: Floats) -> tuple[Floats, Tensor]:
    """Return the windows shifted, flipped, a little noisier and mostly warped.

    Also return, for each tick of a twin, the tick of the first window that it shows.
    """
    rng = examples.rng
    origins = np.cumsum(_random_pace(rng, marks) ** rng.choice([0, 0.7, 0.7], (_TWINS, 1)), axis=1)
    origins += rng.normal(0, 0.6, (_TWINS, 1)) - origins[:, [CENTRE + 2]]
    level = windows.mean(axis=1, keepdims=True)
    fine = resample_poly(windows - level, FINE, 1, axis=1, padtype="edge").astype(np.float32)
    rows = len(_GRID) * np.arange(_TWINS)[:, None]
    twins = read(fine.ravel(), rows + (origins - _GRID[0]).clip(0, len(_GRID) - 1))
    twins += rng.uniform(0, 0.005, (_TWINS, 1)) * examples.noise(noise.WHITE, _TWINS)
    twins *= rng.choice([1, -1], (_TWINS, 1))
    return twins[:, 1:-1], torch.from_numpy(origins[:, 2:-1] + CENTRE).float()


def losses(model: Model, examples: Examples) -> dict[str, Tensor]:
    """Besides the labels, some beats must agree with a twin of theirs."""
    windows, *labels = examples.draw()
    marks, present, trust = (torch.from_numpy(array).float() for array in labels)
    twins, origins = _twins(examples, windows[:_TWINS], labels[0][:_TWINS] - CENTRE)
    logs, places, odds = answer(model, np.concatenate([windows[:, 1:-1], twins]))

    inside = (marks > torch.tensor(learned.FIRST_TICKS)) & (
        marks < torch.tensor(learned.STOP_TICKS) - 1
    )
    weights = inside * trust[:, None] * _MARK_WEIGHTS
    marks = marks.nan_to_num()
    lags = (_TICKS - marks[..., None]) / _SPREAD_TICKS[:, None]
    wanted = (-0.5 * lags.square().clamp(max=60)).softmax(dim=2)
    misses = functional.smooth_l1_loss(places[:_BATCH], marks, reduction="none", beta=0.5)
    doubts = functional.binary_cross_entropy_with_logits(
        odds[:_BATCH], present.nan_to_num(), present.isfinite().float(), reduction="none"
    )
    seen = odds[:_TWINS].detach().sigmoid()
    seen = torch.cat([seen[:, [0, 0, 0]], torch.ones(_TWINS, 2), seen[:, [1, 1, 1]]], dim=1)
    whole = places[_BATCH:].detach().long().clamp(max=WINDOW - 2)
    traced = origins.gather(1, whole).lerp(origins.gather(1, whole + 1), places[_BATCH:] - whole)
    drift = functional.smooth_l1_loss(traced, places[:_TWINS], reduction="none", beta=0.1)
    return {
        "spread": 0.6 * (weights * -(wanted * logs[:_BATCH]).sum(dim=2)).mean(),
        "place": 0.5 * (weights * misses).mean(),
        "presence": 2.5 * doubts.mean(),
        "drift": 0.45 * (seen * _DRIFT_WEIGHTS * drift).mean(),
        "flicker": 1.0 * (odds[_BATCH:].sigmoid() - odds[:_TWINS].sigmoid()).abs().mean(),
    }
