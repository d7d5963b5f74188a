"""Another program's reconstruction: late, cut, renamed or without a scale."""

from dataclasses import replace

import numpy as np
import pytest

import ecgpress
from ecgpress import scoring
from ecgpress.records.model import Lead, Recording
from tests.library.scoring import edits


def as_lead(signal, name="II"):
    return Lead.from_millivolts(name, signal, 360, gain=200)


def delayed(signal, samples):
    return np.concatenate([np.zeros(max(samples, 0)), signal[max(-samples, 0) :]])


@pytest.mark.parametrize("delay", [0, 1, -1, 37, -500, 3000])
@pytest.mark.parametrize("rhythm", ["sinus", "paced"])
def test_a_constant_delay_is_found(rhythm, delay):
    lead = ecgpress.simulate(60, rhythm=rhythm).recording.leads[0]
    aligned = scoring.align(lead, as_lead(edits.noisy(delayed(lead.millivolts(), delay), 15)))
    assert (aligned.delay_samples, aligned.remaining_samples) == (delay, 0)
    error = aligned.restored.millivolts() - aligned.original.millivolts()
    assert error.std() == pytest.approx(0.015, rel=0.05)
    assert bool(aligned.notes) == bool(delay)


def test_half_a_sample_of_delay_is_reported(lead):
    signal = lead.millivolts()
    aligned = scoring.align(lead, as_lead(np.convolve(signal, np.ones(4) / 4)))
    assert aligned.delay_samples + aligned.remaining_samples == pytest.approx(1.5, abs=0.05)
    assert any("0.5 of a sample" in note for note in aligned.notes)


def test_a_short_reconstruction_is_scored_as_far_as_it_goes(lead):
    aligned = scoring.align(lead, as_lead(lead.millivolts(0, 32_400)))
    assert len(aligned.original) == len(aligned.restored) == 32_400
    assert "shorter" in aligned.notes[0]
    assert "25%" in aligned.notes[1]


@pytest.mark.parametrize("other", [np.zeros(43_200), edits.noisy(np.zeros(43_200), 300)])
def test_no_delay_is_made_up_for_a_ruined_reconstruction(lead, other):
    assert scoring.align(lead, as_lead(other)).notes == []


def test_another_rate_or_nothing_in_common_is_refused(lead):
    with pytest.raises(ecgpress.InputError, match="360 Hz and the reconstruction at 250"):
        scoring.align(lead, replace(lead, fs=250))
    with pytest.raises(ecgpress.InputError, match="no samples in common"):
        scoring.align(lead, as_lead([]))


@pytest.mark.parametrize(
    ("per_count", "offset", "left"), [(1, 1024, 0.9), (100, 0, 0.9), (5, 0, 0.9), (2.3, 77, 1)]
)
def test_a_nominal_gain_is_not_taken_for_damage(lead, per_count, offset, left):
    original = replace(lead, samples=lead.counts() + 1024, baseline=1024)
    counts = np.rint(0.9 * lead.counts() * per_count + offset).astype(np.int32)
    bare = Lead("II", 360, counts, gain=123.4, baseline=56, calibrated=False)
    aligned = scoring.align(original, bare)
    assert aligned.restored.millivolts() == pytest.approx(left * lead.millivolts(), abs=0.004)
    assert ("cannot show" in aligned.notes[0]) == (left == 1)


def recording(*names):
    return Recording("r", [as_lead([0.0], name) for name in names])


def paired(original, restored, leads=None):
    pairs, notes = scoring.pair_leads(recording(*original), recording(*restored), leads)
    return [(one.name, other.name) for one, other in pairs], " ".join(notes)


def test_leads_pair_by_name_before_order():
    assert paired(["II", "V5"], ["v5", "II"]) == ([("II", "II"), ("V5", "v5")], "")
    pairs, notes = paired(["II", "V5"], ["V5"])
    assert pairs == [("V5", "V5")]
    assert "no lead II" in notes
    pairs, notes = paired(["II", "V5"], ["a", "b"], ["V5"])
    assert pairs == [("V5", "b")]
    assert "in order" in notes
    assert paired(["II", "V5"], ["a"], [1])[0] == [("V5", "a")]


def test_leads_that_cannot_be_paired_are_refused():
    with pytest.raises(ecgpress.InputError, match="--lead"):
        paired(["II", "V5"], ["a"])
    with pytest.raises(ecgpress.InputError, match="no lead II"):
        paired(["II", "V5"], ["V5"], ["II"])
