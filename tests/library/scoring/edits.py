"""Changes of known size to the waves of a signal, simulated or real. Each returns a copy."""

import numpy as np
from scipy.interpolate import CubicSpline


def beats_with(marks, *names):
    return np.flatnonzero(np.isfinite(sum(marks[name] for name in names)))


def hump(signal, start, stop):
    """Return the samples of a wave, and how far each lies above the wave's chord."""
    index = np.arange(max(round(start), 0), min(round(stop) + 1, len(signal)))
    return index, signal[index] - np.linspace(signal[index[0]], signal[index[-1]], len(index))


def scale_wave(signal, marks, wave, factor, beats=None):
    edited = signal.copy()
    for beat in beats_with(marks, f"{wave}_on") if beats is None else beats:
        index, heights = hump(signal, marks[f"{wave}_on"][beat], marks[f"{wave}_off"][beat])
        edited[index] += (factor - 1) * heights
    return edited


def warp(signal, knots):
    """Move what was at the first of each pair of samples to the second."""
    before, after = np.array([(0, 0), *knots, (len(signal) - 1,) * 2], float).T
    assert np.all(np.diff(after) > 0)
    index = np.arange(len(signal))
    return CubicSpline(index, signal)(np.interp(index, after, before))


def move_t(signal, marks, fs, ms):
    shift, knots = ms * fs / 1000, []
    for beat in beats_with(marks, "t_on")[:-1]:
        j, on, off = (marks[name][beat] for name in ("qrs_off", "t_on", "t_off"))
        start, stop = max(on - 0.02 * fs, j + 0.02 * fs), off + 0.03 * fs
        knots += [(j + 0.01 * fs,) * 2, (start, start + shift), (stop, stop + shift)]
        knots.append((stop + shift + 0.04 * fs,) * 2)
    return warp(signal, knots)


def widen_qrs(signal, marks, fs, ms):
    """Stretch from the Q peak to the S peak; as in bundle branch block, the ST-T follows whole."""
    extra, knots = ms * fs / 1000, []
    for beat in beats_with(marks, "q", "s", "t_off")[1:-1]:
        q, s, clear = marks["q"][beat], marks["s"][beat], marks["t_off"][beat] + 0.03 * fs
        knots += [(q, q), (s, s + extra), (clear, clear + extra), (clear + extra + 0.06 * fs,) * 2]
    return warp(signal, knots)


def raise_st(signal, marks, uv):
    """Lift everything from the J point to the T peak, easing in during the QRS and out after."""
    edited, index = signal.copy(), np.arange(len(signal))
    for beat in beats_with(marks, "t_on"):
        r, j, peak, off = (marks[name][beat] for name in ("r", "qrs_off", "t_peak", "t_off"))
        near = index[int(r) : int(off) + 1]
        edited[near] += np.interp(near, (r, (r + j) / 2, peak, off), (0, uv / 1000, uv / 1000, 0))
    return edited


def drop_beat(signal, marks, beat):
    edited = signal.copy()
    index, heights = hump(signal, marks["p_on"][beat], marks["t_off"][beat])
    edited[index] -= heights
    return edited


def noisy(signal, uv, seed=1):
    return signal + np.random.default_rng(seed).standard_normal(len(signal)) * uv / 1000
