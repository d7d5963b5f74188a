"""The ST polynomial, and trends against a resting reference."""

from dataclasses import replace

import numpy as np
import pytest

import ecgpress
from ecgpress import scoring
from ecgpress.records.simulator import plan_beats, render
from ecgpress.waves import st


def fitted(shape_uv, samples):
    out = np.empty(st.TERMS)
    margin = 20
    time = np.arange(-margin, samples + margin + 1) / samples
    st.fit(shape_uv(time) / 1000, margin, margin + samples, 0.0, out)
    return out


def cubic(time):
    return 300 * time**3 - 100 * time


def test_the_fit_follows_the_trace_whatever_the_heart_rate():
    for samples in (45, 200):
        drawn = st.curve(fitted(cubic, samples), 25)
        assert drawn == pytest.approx(cubic(np.linspace(0, 1, 25)), abs=0.5)


def test_level_and_shape_are_told_apart():
    shapes = (lambda time: cubic(time) - 80, lambda time: cubic(time) + 100 * (time - 0.5))
    fits = np.transpose([fitted(shape, 100) for shape in shapes])
    found = st.compare(fits, fitted(cubic, 100))
    assert found.shift_uv == pytest.approx([-80, 0], abs=0.1)
    assert found.level_uv == pytest.approx([80, 100 * 2.5 / 9], abs=0.1)
    assert found.shape_uv == pytest.approx([0, 100 * 6.5 / 25], abs=0.1)


@pytest.fixture(scope="module")
def episode():
    """Three minutes at 70 a minute; the ST segment is 150 µV down in the second."""
    beats = [
        replace(beat, st_mv=-0.15) if 60 <= beat.qrs_on_s < 120 else beat
        for beat in plan_beats(180, rhythm="ectopic")
    ]
    return render(beats, 180).recording.leads[0]


def test_trends_show_an_episode_against_the_chosen_reference(episode):
    analysis = scoring.analyse(episode)
    trends = analysis.trends(points=3)
    assert trends.time_s.tolist() == [30, 90, 150]
    assert trends.heart_rate_bpm == pytest.approx([70] * 3, abs=1)
    assert trends.st_level_uv == pytest.approx([0, -150, 0], abs=10)
    assert trends.st_shift_uv == pytest.approx([0, -145, 0], abs=15)
    assert [st.CLASSES[int(code)] for code in trends.st_class] == ["flat"] * 3
    during = analysis.trends(points=3, reference_s=(70, 100))
    assert during.st_shift_uv == pytest.approx([145, 0, 145], abs=15)
    with pytest.raises(ecgpress.InputError, match="reference period"):
        analysis.trends(reference_s=(500, 600))


def test_a_reconstruction_that_hides_an_episode_shows_in_its_trend(episode):
    smoothed_over = render(plan_beats(180, rhythm="ectopic"), 180).recording.leads[0]
    original, restored = scoring.score_lead(episode, smoothed_over).beats.trends(points=3)
    assert original.st_shift_uv[1] < -130
    assert restored.st_shift_uv == pytest.approx([0, 0, 0], abs=10)


@pytest.mark.parametrize("record", ["sel302", "sel308", "sel310"])
def test_the_polynomial_fits_beats_of_the_st_change_database(data, record):
    lead = ecgpress.read(data / "qtdb" / record).leads[0]
    analysis = scoring.analyse(lead)
    beats, signal_uv = analysis.beats, 1000 * lead.millivolts()
    fits, (starts, stops) = beats.st_fits(), beats.st_span()
    rows = np.flatnonzero(np.isfinite(fits[0]))
    assert len(rows) > 0.95 * len(beats)
    distances = []
    for row in rows[::25]:
        places = np.linspace(starts[row], stops[row], 50)
        trace = np.interp(places, np.arange(len(lead)), signal_uv) - beats["isoelectric_uv"][row]
        by_numpy = np.polynomial.Polynomial.fit(places, trace, 9)(places)
        distances.append(np.abs(st.curve(fits[:, row]) - by_numpy).mean())
    assert np.median(distances) < 3
    assert np.isfinite(analysis.trends(points=30).st_shape_uv).all()
