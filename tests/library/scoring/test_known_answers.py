"""A change of known size shows in its own cell, and little shows elsewhere."""

import numpy as np
import pytest

import ecgpress
from ecgpress.scoring import Breach
from tests.library.scoring import edits

# Mean errors that count as little: a fraction of what the limits allow.
LITTLE = {
    "p_position_ms": 3,
    "p_length_ms": 5,
    "p_amplitude_uv": 5,
    "qrs_position_ms": 2,
    "qrs_length_ms": 3,
    "qrs_amplitude_uv": 20,
    "t_position_ms": 5,
    "t_length_ms": 8,
    "t_amplitude_uv": 10,
    "rr_ms": 1,
    "pr_ms": 4,
    "qt_ms": 5,
    "st_j60_uv": 10,
    "st_level_uv": 12,
    "st_shape_uv": 12,
}
T_WAVE = ("t_position_ms", "t_length_ms", "qt_ms", "st_level_uv", "st_shape_uv")


def scored(subject, restored):
    score = ecgpress.score(subject.signal, restored, subject.fs)
    return score, score.to_dict()


def assert_little(result, *, but=()):
    means = {name: result["errors"][name]["mean"] for name in LITTLE if name not in but}
    assert {name: mean for name, mean in means.items() if mean > LITTLE[name]} == {}


def bias(result, name):
    return result["errors"][name]["bias"]


def size_uv(subject, wave):
    """Return a wave's mean height over its chord, which edits scale, and over the PQ segment."""
    signal, marks, sizes = 1000 * subject.signal, subject.marks, []
    for beat in edits.beats_with(marks, f"{wave}_on"):
        index, heights = edits.hump(signal, marks[f"{wave}_on"][beat], marks[f"{wave}_off"][beat])
        level = signal[round(marks["qrs_on"][beat]) - 9 :][:8].mean()
        sizes.append((heights.max(), signal[index].max() - level))
    return np.mean(sizes, axis=0)


def one_sided(result):
    counts = {"beat": result["beats"], **result["waves"]}
    return {
        f"{name}_{fate}": entry[fate]
        for name, entry in counts.items()
        for fate in ("lost", "spurious")
        if entry[fate]
    }


def assert_only_beat_outside(score, position, breach):
    table = score.beats
    (row,) = np.flatnonzero(table.outside)
    assert table["position"][row] == pytest.approx(position, abs=0.05 * table.fs)
    assert table.breaches(row) == breach
    assert table["confirmed"][row] == breach
    assert table.worst(1).tolist() == [row]


def test_a_signal_against_itself_scores_exactly_zero(subject):
    score, result = scored(subject, subject.signal.copy())
    assert (score.verdict, score.wdd, score.prdn, score.wedd) == ("preserved", 0, 0, 0)
    assert {entry["worst"] for entry in result["errors"].values()} == {0}
    assert one_sided(result) == {}
    assert len(score.beats.worst()) == 0
    assert result["floor"]["wdd"] > 0


def test_a_constant_offset_gives_no_wave_error(subject):
    score, result = scored(subject, subject.signal + 0.4)
    assert score.rms_uv == pytest.approx(400)
    assert score.verdict == "preserved"
    assert score.wdd < 1e-4
    assert score.wedd < 1e-4
    assert max(entry["mean"] for entry in result["errors"].values()) < 0.01


def test_t_moved_by_20_ms(subject):
    _, result = scored(subject, edits.move_t(subject.signal, subject.marks, subject.fs, 20))
    assert result["waves"]["t"]["position_ms"] == pytest.approx(20, abs=3)
    assert bias(result, "t_position_ms") == pytest.approx(20, abs=3)
    assert bias(result, "qt_ms") == pytest.approx(20, abs=3)
    assert bias(result, "qt_peaks_ms") == pytest.approx(20, abs=2)
    assert_little(result, but=("t_position_ms", "qt_ms", "st_level_uv", "st_shape_uv"))
    assert one_sided(result) == {}


def test_p_scaled_by_seven_tenths(subject):
    score, result = scored(subject, edits.scale_wave(subject.signal, subject.marks, "p", 0.7))
    height_uv, amplitude_uv = size_uv(subject, "p")
    assert bias(result, "p_amplitude_uv") == pytest.approx(-0.3 * height_uv, rel=0.1)
    assert bias(result, "p_amplitude_pct") == pytest.approx(-30 * height_uv / amplitude_uv, abs=2)
    assert_little(result, but=("p_amplitude_uv",))
    assert max(result["wdd_features"], key=result["wdd_features"].get) == "p_amplitude"
    assert score.beats.lost.sum() == 0


def test_qrs_widened_by_30_ms(subject):
    score, result = scored(subject, edits.widen_qrs(subject.signal, subject.marks, subject.fs, 30))
    assert bias(result, "qrs_length_ms") == pytest.approx(30, abs=6)
    assert result["waves"]["qrs"]["position_ms"] == pytest.approx(15, abs=4)
    assert bias(result, "t_position_ms") == pytest.approx(30, abs=4)
    assert bias(result, "qt_ms") == pytest.approx(30, abs=4)
    assert_little(result, but=("qrs_length_ms", "qrs_position_ms", "t_position_ms", "qt_ms"))
    assert score.verdict == "altered"
    assert result["outside"]["breaches"]["qrs"] >= 0.97 * result["beats"]["original"]


def test_st_raised_by_100_microvolts(subject):
    score, result = scored(subject, edits.raise_st(subject.signal, subject.marks, 100))
    assert result["st"]["level_uv"] == pytest.approx(100, abs=8)
    assert bias(result, "st_j60_uv") == pytest.approx(100, abs=5)
    lifted_too = ("t_amplitude_uv", "t_position_ms", "t_length_ms", "qrs_amplitude_uv")
    assert_little(result, but=("st_level_uv", "st_j60_uv", *lifted_too))
    assert score.verdict == "altered"
    assert result["outside"]["breaches"]["st_level"] >= 0.98 * result["beats"]["original"]
    assert max(result["wdd_features"], key=result["wdd_features"].get) == "st_level"


def test_t_inverted(subject):
    score, result = scored(subject, edits.scale_wave(subject.signal, subject.marks, "t", -1))
    height_uv, amplitude_uv = size_uv(subject, "t")
    assert bias(result, "t_amplitude_uv") == pytest.approx(-2 * height_uv, rel=0.05)
    assert bias(result, "t_amplitude_pct") == pytest.approx(-200 * height_uv / amplitude_uv, abs=10)
    assert result["outside"]["confirmed"]["t_flipped"] >= 0.97 * result["beats"]["original"]
    assert_little(result, but=("t_amplitude_uv", *T_WAVE))
    assert score.verdict == "altered"
    assert max(result["wdd_features"], key=result["wdd_features"].get) == "t_amplitude"


def test_the_whole_lead_inverted(subject):
    score, result = scored(subject, -subject.signal)
    assert score.verdict == "altered"
    assert result["outside"]["breaches"]["qrs_flipped"] == result["beats"]["original"]


def test_one_p_erased(subject):
    score, result = scored(subject, edits.scale_wave(subject.signal, subject.marks, "p", 0, [60]))
    assert one_sided(result) == {"p_lost": 1}
    assert_only_beat_outside(score, subject.marks["r"][60], Breach.P_LOST)
    # The four features of the P wave differ fully: 2 + 2 + 1 + 1 of 29.1.
    assert score.beats["wdd"].max() == pytest.approx(100 * 6 / 29.1, abs=0.5)
    assert "1 P wave lost" in score.reason
    assert_little(result)


def test_a_p_painted_into_a_beat_without_one(subject):
    without = edits.scale_wave(subject.signal, subject.marks, "p", 0, [60])
    score = ecgpress.score(without, subject.signal, subject.fs)
    assert one_sided(score.to_dict()) == {"p_spurious": 1}
    assert_only_beat_outside(score, subject.marks["r"][60], Breach.P_SPURIOUS)
    assert "1 P wave invented" in score.reason


def test_one_beat_dropped(subject):
    score, result = scored(subject, edits.drop_beat(subject.signal, subject.marks, 60))
    assert one_sided(result) == {"beat_lost": 1, "p_lost": 1, "qrs_lost": 1, "t_lost": 1}
    assert_only_beat_outside(score, subject.marks["r"][60], Breach.LOST)
    # Fewer than one beat in a hundred is outside limits, but a clean one is gone.
    assert score.excess_points < 1
    assert score.verdict == "review"
    assert result["errors"]["rr_ms"]["worst"] < 1
    assert_little(result)


def test_one_beat_invented(subject):
    without = edits.drop_beat(subject.signal, subject.marks, 60)
    score = ecgpress.score(without, subject.signal, subject.fs)
    assert score.to_dict()["beats"]["spurious"] == 1
    assert_only_beat_outside(score, subject.marks["r"][60], Breach.SPURIOUS)
    assert score.verdict == "review"


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_or_empty_reconstruction_is_altered(subject, value):
    score, result = scored(subject, np.full_like(subject.signal, value))
    assert (score.verdict, score.wdd) == ("altered", pytest.approx(100))
    assert score.prdn >= 100 - 1e-9
    assert result["beats"]["lost"] == result["beats"]["original"] > 100
    assert result["waves"]["qrs"]["position_ms"] is None
    assert result["unreadable"]["pct"] == 0


def test_equal_prdn_can_be_preserved_or_altered(subject):
    ischaemic = edits.raise_st(subject.signal, subject.marks, 80)
    breathing = np.sin(2 * np.pi * 0.05 * np.arange(len(subject.signal)) / subject.fs)
    breathing *= np.linalg.norm(ischaemic - subject.signal) / np.linalg.norm(breathing)
    harmful, _ = scored(subject, ischaemic)
    harmless, _ = scored(subject, subject.signal + breathing)
    assert harmless.prdn == pytest.approx(harmful.prdn)
    assert harmless.prdn > 10
    assert (harmless.verdict, harmful.verdict) == ("preserved", "altered")
    assert harmful.wdd > 20 * harmless.wdd
