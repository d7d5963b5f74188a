"""The rate and the gaps of a table come from its time column or its heading, never from a guess."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ecgpress
from ecgpress import read
from tests.library.records.files import ecg_counts, gaps, notices

COUNTS = ecg_counts(4000)[:, 0]
EVE = datetime.datetime(2023, 12, 31, 23, 59, 58)


@pytest.fixture
def load(tmp_path):
    def load(title, stamps, **options):
        rows = (f"{stamp};{count}\n" for stamp, count in zip(stamps, COUNTS, strict=False))
        (tmp_path / "rec.csv").write_text(title + "\n" + "".join(rows))
        return read(tmp_path / "rec.csv", **options)

    return load


def clock(form, digits_cut=3):
    def stamp(seconds):
        text = (EVE + datetime.timedelta(seconds=seconds)).strftime(form.replace("%f", "%f|"))
        before, _, after = text.partition("|")
        return before[: len(before) - digits_cut] + after

    return stamp


STAMPS = {
    "seconds": ("time (s)", lambda s: f"{s:.3f}"),
    "bare seconds": ("t", repr),
    "timetable of MATLAB": ("Time", lambda s: f"{s:.6g} sec"),
    "minutes": ("Time [min]", lambda s: repr(s / 60)),
    "milliseconds": ("timestamp_ms", lambda s: round(s * 1e3)),
    "epoch seconds": ("Timestamp", lambda s: f"{1.7e9 + s:.4f}"),
    "epoch milliseconds": ("Timestamp", lambda s: 1_700_000_000_000 + int(s * 1e3 + 1e-6)),
    "microseconds": ("Zeit in µs", lambda s: round(s * 1e6)),
    "epoch nanoseconds": ("time", lambda s: 1_700_000_000 * 10**9 + round(s * 1e9)),
    "elapsed": ("Elapsed time", lambda s: f"'{int(s // 60)}:{s % 60:06.3f}'"),
    "timedelta": ("when", lambda s: f"0 days 00:00:{s:09.6f}"),
    "clock": ("time", clock("%H:%M:%S.%f")),
    "clock with comma": ("Uhrzeit", clock("%H:%M:%S,%f")),
    "clock with colon": ("time", clock("%H:%M:%S:%f")),
    "minutes of the hour": ("time", clock("%M:%S.%f")),
    "am and pm": ("time", clock("%m/%d/%Y %I:%M:%S.%f %p")),
    "day first": ("time", clock("[%H:%M:%S.%f %d/%m/%Y]")),
    "month name": ("time", clock("%d %b %Y %H:%M:%S.%f")),
    "iso": ("time", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    "named zone": ("time", clock("%Y-%m-%d %H:%M:%S.%f PST")),
    "iso with zone": ("time", clock("%Y-%m-%d %H:%M:%S.%f-05:00", 0)),
}


@pytest.mark.parametrize("form", STAMPS)
@pytest.mark.parametrize("fs", [250, 360, 1000])
def test_rate_and_gaps_in_every_form_of_time(load, form, fs):
    title, stamp = STAMPS[form]
    kept = np.delete(np.arange(4501), [700, *range(2500, 3000)])
    (lead,) = load(f"{title};ECG", [stamp(n / fs) for n in kept.tolist()]).leads
    assert (lead.fs, gaps(lead)) == (fs, [(700, 701), (2500, 3000)])
    assert_array_equal(lead.counts()[kept], COUNTS)


@pytest.mark.parametrize("fs", [128, 130, 256, 400, 512, 513.625, 750, 1024, 2000])
def test_rounded_stamps_give_neither_a_wrong_rate_nor_gaps(load, fs):
    (lead,) = load("time (s);ECG", [f"{n / fs:.3f}" for n in range(4000)]).leads
    assert (lead.fs, len(lead)) == (pytest.approx(fs, rel=2e-4 * (fs % 1)), 4000)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda n: f"{n // 80 * 0.32:.2f}",
        lambda n: "" if n % 80 else f"{n / 250:.2f}",
        lambda n: f"{n // 80 * 0.32 + n % 80 * 1e-5:.5f}",
    ],
    ids=["shared", "first row only", "bursts"],
)
def test_stamps_by_the_packet(load, stamp):
    kept = np.delete(np.arange(4160), range(1600, 1760))
    (lead,) = load("time (s);ECG", map(stamp, kept.tolist())).leads
    assert (lead.fs, gaps(lead)) == (250, [(1600, 1760)])


def test_clock_of_whole_seconds(load):
    recording = load("time;ECG", [f"08:30:{(n + 100) // 250:02}" for n in range(4000)])
    assert (recording.leads[0].fs, len(recording.leads[0])) == (250, 4000)
    assert recording.start_time == datetime.time(8, 30)


def test_jitter_and_a_wild_stamp_are_not_gaps(load):
    stamps = np.arange(4000) * 4 + np.random.default_rng(1).exponential(1.5, 4000)
    stamps[1234] = 9e9
    (lead,) = load("time (ms);ECG", stamps.round(1)).leads
    assert (lead.fs, len(lead)) == (250, 4000)


def test_frequent_losses_are_gaps_and_not_a_lower_rate(load):
    kept = np.flatnonzero(np.arange(4400) % 11 != 5)
    (lead,) = load("time (s);ECG", kept / 250).leads
    assert (lead.fs, len(lead), len(gaps(lead))) == (250, 4400, 400)


def test_change_to_summer_time_is_no_gap(load):
    stamps = [f"2024-03-31T01:59:{52 + n / 250:06.3f}+01:00" for n in range(2000)]
    stamps += [f"2024-03-31T03:00:{n / 250:06.3f}+02:00" for n in range(2000)]
    assert len(load("time;ECG", stamps).leads[0]) == 4000


def test_time_that_starts_again_is_reported(load):
    recording = load("time (s);ECG", np.arange(4000) % 2000 / 250)
    assert (recording.leads[0].fs, len(recording.leads[0])) == (250, 4000)
    assert "steps back 1 time" in notices(recording)


@pytest.mark.parametrize("title", ["sample #;ECG", "time;ECG", "", "Notch filter: 50 Hz\nn;ECG"])
def test_row_numbers_are_no_rate_but_show_gaps(load, title):
    kept = np.delete(np.arange(4010), range(100, 110))
    with pytest.raises(ecgpress.MissingRateError, match="--fs"):
        load(title, kept)
    (lead,) = load(title, kept, fs=300).leads
    assert (lead.fs, gaps(lead)) == (300, [(100, 110)])


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("Sample Rate,513.625 hertz", 513.625),
        ("Mätfrekvens,512,422 hertz", 512.422),
        ("Sampling frequency: 1,000 Hz", 1000),
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("Abtastrate;0,5 kHz", 500),
        ("fs=250", 250),
        ("Low pass: 150 Hz\nHeart rate: 72\nSamples per second\t200", 200),
        ("Interval=\t0.002 s", 500),
        ("4 msec/sample", 250),
    ],
)
def test_rate_in_the_heading(load, line, fs):
    assert load(f"{line}\nn;ECG", range(4000)).leads[0].fs == fs


def test_heading_that_contradicts_the_time_column_is_reported(load):
    recording = load("Sample rate: 500 Hz\ntime (s);ECG", np.arange(4000) / 250)
    assert recording.leads[0].fs == 250
    assert "states 500 Hz" in notices(recording)


@pytest.mark.parametrize("fs", [250, 360, 500])
@pytest.mark.parametrize("start_s", [96, 996])
def test_stamps_that_lose_a_digit_are_no_gap(load, fs, start_s):
    (lead,) = load("time (s);ECG", [f"{start_s + n / fs:.5g}" for n in range(4000)]).leads
    assert (lead.fs, len(lead)) == (fs, 4000)


@pytest.mark.parametrize(
    "stamp",
    [lambda n: f"{n / 250:.2f}", lambda n: 4 * n + n * 7 % 3, lambda n: 10**12 + n // 10 * 40],
    ids=["coarse", "jittered", "shared"],
)
def test_time_column_without_a_title_is_no_lead(load, stamp):
    (lead,) = load("", map(stamp, range(4000))).leads
    assert (lead.fs, len(lead)) == (250, 4000)


@pytest.mark.parametrize(
    ("title", "stamp"), [STAMPS["seconds"], STAMPS["iso"], STAMPS["clock"], ("", repr)]
)
def test_rows_with_the_newest_first_are_refused(load, title, stamp):
    with pytest.raises(ecgpress.ReadError, match="runs backwards"):
        load(title and f"{title};ECG", [stamp(20 - n / 250) for n in range(4000)], fs=250)


@pytest.mark.parametrize("stamp", ["t+{}", "1.70E+12"])
def test_time_column_of_no_use_is_reported(load, stamp):
    recording = load("time;ECG", [stamp.format(n / 250) for n in range(4000)], fs=250)
    assert "gives no rate and shows no gaps" in notices(recording)


@pytest.mark.parametrize(("step", "notice"), [(1 / 15_000, "has no unit"), (0.04, "only 25 Hz")])
def test_unusual_rate_from_a_time_column_is_reported(load, step, notice):
    assert notice in notices(load("time;ECG", np.arange(4000) * step))
