"""Compares found marks with the cardiologists'. The accuracy benchmark and the floors share it.

A found mark matches a labelled mark of its kind within 150 ms, one to one, nearest first.
"""

from dataclasses import dataclass, field

import numpy as np

from ecgpress import waves
from training import databases

JUDGED = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")
TOLERANCE_S = 0.15


@dataclass
class Tally:
    errors_ms: list = field(default_factory=list)
    missed: int = 0
    false: int = 0

    def add(self, found, labelled, fs, counts_as_false):
        found, labelled = (np.sort(marks[np.isfinite(marks)]) for marks in (found, labelled))
        ours, theirs = match(found, labelled, TOLERANCE_S * fs)
        self.errors_ms += list((found[ours] - labelled[theirs]) * 1000 / fs)
        self.missed += len(labelled) - len(theirs)
        self.false += int(np.sum(counts_as_false(np.delete(found, ours))))

    @property
    def sensitivity(self):
        return 100 * len(self.errors_ms) / (len(self.errors_ms) + self.missed)

    @property
    def precision(self):
        return 100 * len(self.errors_ms) / (len(self.errors_ms) + self.false)

    @property
    def f1(self):
        return 200 * len(self.errors_ms) / (2 * len(self.errors_ms) + self.missed + self.false)

    @property
    def mean_ms(self):
        return float(np.mean(self.errors_ms))

    @property
    def sd_ms(self):
        return float(np.std(self.errors_ms))


def match(found, labelled, tolerance):
    """Return the indices of the pairs in two sorted arrays."""
    lows, highs = (np.searchsorted(found, labelled + side * tolerance) for side in (-1, 1))
    near = sorted(
        (abs(found[ours] - labelled[theirs]), ours, theirs)
        for theirs, (low, high) in enumerate(zip(lows, highs, strict=True))
        for ours in range(low, high)
    )
    pairs, taken = {}, set()
    for _, ours, theirs in near:
        if ours not in pairs and theirs not in taken:
            pairs[ours] = theirs
            taken.add(theirs)
    return np.array(list(pairs), int), np.array(list(pairs.values()), int)


def judge_ludb(records, leads, delineate=waves.delineate):
    """Every unmatched mark between a lead's first and last label is false."""
    tallies = {mark: Tally() for mark in JUDGED}
    for record in records:
        signals, fs = databases.signals(record)
        for lead in leads:
            rows = databases.wave_labels(record, lead)
            if not len(rows):
                continue
            found = delineate(signals[databases.LUDB_LEADS.index(lead)], fs)
            first, last = np.nanmin(rows), np.nanmax(rows)
            for mark, tally in tallies.items():
                labelled = rows[:, waves.MARKS.index(mark)]
                tally.add(found[mark], labelled, fs, lambda at: (at >= first) & (at <= last))  # noqa: B023
    return tallies


def judge_qtdb(records, delineate=waves.delineate):
    """Only some beats are labelled, so nothing counts as false."""
    tallies = {mark: Tally() for mark in JUDGED}
    for record in records:
        signals, fs = databases.signals(record)
        rows, found = databases.wave_labels(record, "q1c"), delineate(signals[0], fs)
        for mark, tally in tallies.items():
            tally.add(found[mark], rows[:, waves.MARKS.index(mark)], fs, np.zeros_like)
    return tallies


def judge_beats(records, detect=waves.detect_beats):
    """First lead, from the first sample on. As in ANSI/AAMI EC57, flutter is left out."""
    tally = Tally()
    for record in records:
        signals, fs = databases.signals(record)
        labels = databases.beat_labels(record)

        def outside_flutter(at, episodes=labels.flutter):
            return np.searchsorted(episodes.ravel(), at) % 2 == 0

        labelled = labels.samples[outside_flutter(labels.samples)]
        tally.add(detect(signals[0], fs), labelled, fs, outside_flutter)
    return tally


def delineated_beats(millivolts, fs, **options):
    return waves.delineate(millivolts, fs, **options)["r"]


def jitter(millivolts, fs, step_mv=0.005, **options):
    """Return each mark's mean shift in ms under one ADC step of noise, and `flicker`.

    That is the percentage of beats in which the beat, its P wave or its T wave comes or goes.
    """
    noise = np.random.default_rng(0).uniform(-step_mv, step_mv, len(millivolts))
    first, second = (waves.delineate(x, fs, **options) for x in (millivolts, millivolts + noise))
    ours, theirs = match(first["r"], second["r"], TOLERANCE_S * fs)
    shifts, changed = {}, np.zeros(len(ours), bool)
    for mark in (*JUDGED, "t_on"):
        before, after = first[mark][ours], second[mark][theirs]
        changed |= np.isnan(before) != np.isnan(after)
        both = np.isfinite(before - after)
        shifts[mark] = np.abs(before - after)[both].mean() * 1000 / fs if both.any() else np.nan
    unpaired = len(first) + len(second) - 2 * len(ours)
    return shifts | {"flicker": 100 * (changed.sum() + unpaired) / len(first)}
