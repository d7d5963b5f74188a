import numpy as np
import pytest

import ecgpress
from ecgpress.records.simulator import RHYTHMS, Beat, render


def test_the_trace_leaves_the_baseline_only_between_the_stated_boundaries():
    made = ecgpress.simulate(10, 1000, noise_uv=0, wander_uv=0)
    signal = made.recording.leads[0].millivolts()
    inside = np.zeros(len(signal), bool)
    for wave in ("p", "qrs", "t"):
        for on, off in zip(made.waves[f"{wave}_on"], made.waves[f"{wave}_off"], strict=True):
            inside[int(on) : int(off) + 1] = True
            assert signal[int(on) + 8] != 0
            assert signal[int(off) - 8] != 0
    assert not signal[~inside].any()


def test_peaks_have_the_amplitudes_asked_for():
    made = render([Beat(0.5, p_mv=0.2, r_mv=1.5, t_mv=-0.4)], 1.5, 1000, noise_uv=0, wander_uv=0)
    signal = made.recording.leads[0].millivolts()
    found = [signal[round(made.waves[mark][0])] for mark in ("p_peak", "r", "t_peak")]
    assert found == pytest.approx([0.2, 1.5, -0.4], abs=0.006)


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_a_seed_fixes_the_recording(rhythm):
    first, again, other = (
        ecgpress.simulate(20, rhythm=rhythm, leads=3, seed=seed).recording for seed in (1, 1, 2)
    )
    assert np.array_equal(first.leads[2].counts(), again.leads[2].counts())
    assert not np.array_equal(first.leads[2].counts(), other.leads[2].counts())


def test_only_normal_beats_have_a_p_wave():
    made = ecgpress.simulate(120, rhythm="ectopic")
    normal = np.array([beat.label == "N" for beat in made.beats])
    assert 5 < (~normal).sum() < 30
    assert np.array_equal(np.isfinite(made.waves["p_on"]), normal)


def test_an_unknown_rhythm_is_refused():
    with pytest.raises(ecgpress.InputError, match="sinus"):
        ecgpress.simulate(rhythm="waltz")


@pytest.mark.parametrize(("duration_s", "fs"), [(-1, 360), (np.inf, 360), (10, 0), (10, np.nan)])
def test_a_senseless_length_or_rate_is_refused(duration_s, fs):
    with pytest.raises(ecgpress.Error, match=r"durations|sampling rate"):
        ecgpress.simulate(duration_s, fs)
