from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import ecgpress
from ecgpress import waves
from ecgpress.records.simulator import RHYTHMS, plan_beats
from tests.library.waves.helpers import FS, assert_well_formed, drawn, recorded, simulated, table

MS = FS / 1000
BOUNDS = ("p_on", "p_off", "qrs_on", "qrs_off", "t_on", "t_off")


def shifts_ms(before, after):
    assert len(before["r"]) == len(after["r"])
    return {mark: np.nanmean(after[mark] - before[mark]) / MS for mark in BOUNDS}


@pytest.mark.parametrize("fs", [128, 250, 360, 513.625, 1000])
@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_marks_lie_where_the_simulator_drew_them(rhythm, fs):
    signal, truth = simulated(fs=fs, rhythm=rhythm, seed=7)
    found = waves.delineate(signal, fs)
    assert_well_formed(found, len(signal))
    assert len(found) == len(truth["r"])
    assert not found.unreadable
    wrong_p = np.mean(np.isnan(found["p_on"]) != np.isnan(truth["p_on"]))
    assert wrong_p <= (0.03 if rhythm == "af" else 0)
    assert np.isfinite(found["t_off"]).all()
    for mark in (*BOUNDS, "p_peak", "r", "t_peak"):
        errors_ms = np.abs(found[mark] - truth[mark]) * 1000 / fs
        if np.isfinite(errors_ms).any():
            assert np.nanmean(errors_ms) < (2 if mark == "r" else 8), mark


@pytest.mark.parametrize("heart_rate_bpm", [22, 40, 130, 195])
def test_slow_and_fast_rhythms_are_readable(heart_rate_bpm):
    signal, truth = simulated(heart_rate_bpm=heart_rate_bpm)
    found = waves.delineate(signal, FS)
    assert not found.unreadable
    np.testing.assert_allclose(found["qrs_on"], truth["qrs_on"], atol=8 * MS)


def test_q_and_s_are_marked_only_where_they_exist():
    signal, truth = simulated(rhythm="ectopic")
    found = waves.delineate(signal, FS)
    usual = np.isfinite(truth["q"])
    for mark in "qs":
        np.testing.assert_allclose(found[mark][usual], truth[mark][usual], atol=5 * MS)
        assert np.isnan(found[mark][~usual]).mean() > 0.8


@pytest.mark.parametrize(
    ("change", "expected_ms"),
    [
        ({"qt_ms": 400.0}, {"t_on": 20, "t_off": 20}),
        ({"qrs_ms": 112.0}, {"qrs_off": 20}),
        ({"pr_ms": 190.0}, {"p_on": -30, "p_off": -30}),
        ({"p_mv": 0.105}, {}),
        ({"t_mv": -0.32}, {}),
        ({"st_mv": 0.1}, {}),
    ],
)
def test_a_changed_wave_moves_its_own_marks_and_no_others(change, expected_ms):
    beats = [replace(beat, qt_ms=380.0, t_ms=190.0) for beat in plan_beats(60)]
    before = waves.delineate(drawn(beats), FS)
    after = waves.delineate(drawn([replace(beat, **change) for beat in beats]), FS)
    for mark, shift_ms in shifts_ms(before, after).items():
        assert shift_ms == pytest.approx(expected_ms.get(mark, 0), abs=5), mark


@pytest.mark.parametrize(("others_mv", "odd_mv"), [(0.15, 0.0), (0.0, 0.15)])
def test_one_beat_with_or_without_a_p_wave_stands_out(others_mv, odd_mv):
    beats = [replace(beat, p_mv=others_mv) for beat in plan_beats(60)]
    beats[30] = replace(beats[30], p_mv=odd_mv)
    found = waves.delineate(drawn(beats), FS)
    assert list(np.isfinite(found["p_on"])) == [beat.p_mv > 0 for beat in beats]


@pytest.mark.parametrize("name", ["100", "101", "123", "219"])
def test_a_real_p_wave_that_was_erased_is_gone(data, name):
    signal, fs = recorded(data, f"mitdb/{name}", 0, 120)
    before = waves.delineate(signal, fs)
    erased = np.flatnonzero(before["p_confidence"] > 0.9)[::10]
    for on, off in np.rint([before["p_on"][erased], before["p_off"][erased]]).astype(int).T:
        signal[on : off + 1] = np.linspace(signal[on], signal[off], off - on + 1)
    after = waves.delineate(signal, fs)
    assert len(erased) > 0
    assert np.isnan(after["p_on"][erased]).all()


def test_a_shift_by_part_of_a_sample_shifts_the_marks_by_as_much():
    beats = plan_beats(60)
    later = [replace(beat, qrs_on_s=beat.qrs_on_s + 0.001) for beat in beats]
    before, after = (waves.delineate(drawn(plan), FS) for plan in (beats, later))
    assert shifts_ms(before, after) == pytest.approx(dict.fromkeys(BOUNDS, 1), abs=0.2)


@pytest.mark.parametrize(("gain", "offset_mv"), [(1, 300), (0.05, 0), (200, 1024)])
def test_gain_and_offset_move_no_boundary(gain, offset_mv):
    signal, _ = simulated(rhythm="ectopic")
    plain, scaled = (waves.delineate(x, FS) for x in (signal, gain * signal + offset_mv))
    assert not scaled.unreadable
    for mark in (*BOUNDS, "r"):
        np.testing.assert_allclose(scaled[mark], plain[mark], atol=0.02)


@pytest.mark.parametrize("change", ["polarity", "50 Hz", "60 Hz", "wander", "128 Hz", "1000 Hz"])
def test_harmless_changes_to_a_real_lead_barely_move_the_marks(data, change):
    signal, fs = recorded(data, "mitdb/101", 0, 60)
    phase = 2 * np.pi * np.arange(len(signal)) / fs
    changed, new_fs = {
        "polarity": (-signal, fs),
        "50 Hz": (signal + 0.2 * np.sin(50 * phase), fs),
        "60 Hz": (signal + 0.2 * np.sin(60 * phase), fs),
        "wander": (signal + 0.3 * np.sin(0.2 * phase), fs),
        "128 Hz": (resample_poly(signal, 16, 45, padtype="edge"), 128),
        "1000 Hz": (resample_poly(signal, 25, 9, padtype="edge"), 1000),
    }[change]
    before, after = waves.delineate(signal, fs), waves.delineate(changed, new_fs)
    assert len(after) == len(before)
    for mark in BOUNDS:
        errors_ms = 1000 * np.abs(after[mark] / new_fs - before[mark] / fs)
        # A T wave rises out of the ST segment so gently that a tilt does move its onset.
        assert np.nanmean(errors_ms) < (6 if mark == "t_on" else 4), mark
        assert np.isnan(errors_ms).mean() < 0.04, mark


@pytest.mark.parametrize(("before_ms", "after_ms"), [(200, 420), (90, 300), (20, 120)])
def test_beats_at_the_edges_keep_the_waves_that_are_whole(before_ms, after_ms):
    signal, truth = simulated()
    start, stop = (
        round(truth["qrs_on"][3] - before_ms * MS),
        round(truth["qrs_on"][9] + after_ms * MS),
    )
    found = waves.delineate(signal[start:stop], FS)
    assert_well_formed(found, stop - start)
    np.testing.assert_allclose(found["qrs_on"] + start, truth["qrs_on"][3:10], atol=6 * MS)
    assert np.isnan(found["p_confidence"][0]) == (truth["p_on"][3] < start)
    assert np.isnan(found["t_confidence"][-1]) == (truth["t_off"][9] > stop)
    assert np.isfinite(table(found)[1:-1]).all()


def test_a_strip_of_one_beat_is_read():
    signal, truth = simulated(1.2)
    np.testing.assert_allclose(table(waves.delineate(signal, FS)), table(truth), atol=8 * MS)


@pytest.mark.parametrize("detector", waves.DETECTORS)
@pytest.mark.parametrize("method", waves.METHODS)
def test_every_method_and_detector_reads_a_sinus_rhythm(method, detector):
    signal, truth = simulated()
    found = waves.delineate(signal, FS, method=method, detector=detector)
    assert_well_formed(found, len(signal))
    for mark in (*BOUNDS, "p_peak", "r", "t_peak"):
        np.testing.assert_allclose(found[mark], truth[mark], atol=20 * MS, err_msg=mark)
    beats = waves.detect_beats(signal, FS, detector=detector)
    np.testing.assert_allclose(beats, truth["r"], atol=10 * MS)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 7200), st.integers(1, 900), st.floats()), max_size=6),
    st.integers(0, 7200),
    st.sampled_from([20.0, 128.0, FS, 1000.0, 20_000.0]),
    st.sampled_from(waves.METHODS),
    st.sampled_from(waves.DETECTORS),
)
def test_any_signal_gives_well_formed_waves(damage, length, fs, method, detector):
    signal, _ = simulated(20, rhythm="ectopic")
    for start, count, value in damage:
        signal[start : start + count] = value
    assert_well_formed(
        waves.delineate(signal[:length], fs, method=method, detector=detector), length
    )


def test_lists_integers_and_read_only_or_masked_arrays_are_taken():
    counts = np.rint(simulated(10)[0] * 200)
    expected = table(waves.delineate(counts, FS))
    frozen = np.column_stack([counts, counts])
    frozen.flags.writeable = False
    for signal in (counts.tolist(), counts.astype(np.int16), frozen[:, 0]):
        np.testing.assert_array_equal(table(waves.delineate(signal, 360)), expected)
    masked = np.ma.masked_array(counts, np.arange(len(counts)) < 50)
    assert waves.delineate(masked, FS).unreadable == [(0, 50, "missing")]


@pytest.mark.parametrize(
    ("signal", "fs", "options", "cause"),
    [
        (np.zeros((2, 500)), FS, {}, r"shape \(2, 500\)"),
        (["a"], FS, {}, "must be numbers"),
        ([0.0], None, {}, "must be numbers"),
        ([0.0], 0, {}, "sampling rate of 0 Hz"),
        ([0.0], float("nan"), {}, "sampling rate of nan Hz"),
        ([0.0], FS, {"method": "dwt"}, "choose from learned, curvature"),
        ([0.0], FS, {"detector": "pan"}, "choose from learned, wavelet"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(signal, fs, options, cause):
    with pytest.raises(ecgpress.Error, match=cause):
        waves.delineate(signal, fs, **options)
