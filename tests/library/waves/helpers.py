import numpy as np

from ecgpress import waves
from ecgpress.records import simulator
from training import databases

FS = 360.0


def simulated(duration_s=60.0, fs=FS, **options):
    """Return the millivolts of a simulated lead and its true marks."""
    made = simulator.simulate(duration_s, fs, **options)
    return made.recording.leads[0].millivolts(), made.waves


def drawn(beats, duration_s=60.0, **options):
    return simulator.render(beats, duration_s, FS, **options).recording.leads[0].millivolts()


def recorded(data, name, start_s=0, stop_s=None):
    leads, fs = databases.signals(data / name)
    return leads[0, round(start_s * fs) : stop_s and round(stop_s * fs)], fs


def noise(length, size_mv):
    return np.random.default_rng(3).normal(0, size_mv, length)


def spoil(signal, start, stop, reason):
    """Make a part of a signal unreadable in the given way."""
    length = stop - start
    seconds = np.arange(length) / FS
    signal[start:stop] = {
        "missing": np.nan,
        "flat": 0.0,
        "saturated": 5.0,
        "noisy": signal[start:stop] + noise(length, 1.5),
        "fibrillation": 0.5 * np.sin(2 * np.pi * 5 * seconds + 2 * np.sin(4 * seconds)),
        "no_beats": noise(length, 0.015),
    }[reason]


def table(found):
    return np.column_stack([found[mark] for mark in waves.MARKS])


def seconds_by_reason(found):
    seconds = {}
    for start, stop, reason in found.unreadable:
        seconds[reason] = seconds.get(reason, 0) + (stop - start) / found.fs
    return seconds


def assert_well_formed(found, length):
    """Check everything that `Waves` promises."""
    marks = table(found)
    assert np.isfinite([found[mark] for mark in ("qrs_on", "r", "qrs_off")]).all()
    assert not ((marks < 0) | (marks > length - 1)).any()
    assert not (marks < np.fmax.accumulate(marks, axis=1)).any()
    assert (found["qrs_on"][1:] >= found["qrs_off"][:-1]).all()
    for wave in "pt":
        there = found[f"{wave}_confidence"] > 0.5
        for part in ("on", "peak", "off"):
            assert (np.isfinite(found[f"{wave}_{part}"]) == there).all()
    edges = [edge for stretch in found.unreadable for edge in stretch[:2]]
    assert [0, *edges, length] == sorted([0, *edges, length])
    for start, stop, _ in found.unreadable:
        assert start < stop
        for wave in ("p", "qrs", "t"):
            assert not ((found[f"{wave}_on"] < stop) & (found[f"{wave}_off"] >= start)).any()
