"""A pause keeps its whole days, however the dates are written."""

from datetime import datetime, timedelta

import pytest

from ecgpress import read
from ecgpress.records.text import scanning
from tests.library.records.files import ecg_counts, gaps, notices

FS = 20
COUNTS = ecg_counts(400)[:, 0]
DAY = timedelta(days=1)
FORMS = [
    "%d/%m/%Y %H:%M:%S.%f",
    "%d.%m.%y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%d %H:%M:%S.%f",
    "[%H:%M:%S.%f %d/%m/%Y]",
    "%d-%b-%Y %H:%M:%S.%f",
    "%b %d, %Y %H:%M:%S.%f",
    "%a %b %d %H:%M:%S.%f %Y",
    "%Y%m%d %H:%M:%S.%f",
    "%d.%m.%Y;%H:%M:%S.%f",
    "%Y-%m-%d;%H:%M:%S.%f",
]


@pytest.fixture
def load(tmp_path):
    def load(form, start, pause, respell=str):
        moments = (start + timedelta(seconds=n / FS) + pause * (n >= 200) for n in range(400))
        rows = (f"{at.strftime(form)};{count}\n" for at, count in zip(moments, COUNTS, strict=True))
        title = "Date;" * form.count(";") + "Time;ECG\n"
        (tmp_path / "rec.csv").write_text(title + respell("".join(rows)))
        return read(tmp_path / "rec.csv")

    return load


def samples(pause):
    return 400 + round(pause.total_seconds() * FS)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("pause", [DAY, 2 * DAY - timedelta(hours=3)], ids=["day", "45 hours"])
def test_pause_of_days(load, form, pause):
    recording = load(form, datetime(2024, 2, 29, 10, 30), pause)
    assert gaps(recording.leads[0]) == [(200, samples(pause) - 200)]
    assert "dates" not in notices(recording)


@pytest.mark.parametrize("form", [*FORMS, "%d/%m/%Y %I:%M:%S.%f"])
def test_midnight_is_neither_a_pause_nor_in_doubt(load, form):
    recording = load(form, datetime(2024, 2, 2, 23, 59, 55), 0 * DAY)
    assert len(recording.leads[0]) == 400
    assert "dates" not in notices(recording)


@pytest.mark.parametrize("form", FORMS[:3])
def test_days_are_carried_from_block_to_block(load, form, monkeypatch):
    monkeypatch.setattr(scanning, "_BLOCK_CHARACTERS", 100)
    assert len(load(form, datetime(2024, 5, 6, 8), 2 * DAY).leads[0]) == samples(2 * DAY)


def test_a_clock_from_zero_beside_a_column_of_dates(load):
    form, start = "%d.%m.%Y;%H:%M:%S.%f", datetime(2024, 3, 14)
    assert len(load(form, start, 2 * DAY).leads[0]) == samples(2 * DAY)
    # Elapsed time, in a recording that passes midnight.
    assert len(load(form, start, DAY).leads[0]) == 400


def test_dates_without_a_year_are_reported(load):
    recording = load("%d/%m %H:%M:%S.%f", datetime(2024, 3, 14, 10, 30), DAY)
    assert "may have lost its whole days" in notices(recording)


def test_two_possible_pauses_are_reported(load):
    recording = load(FORMS[0], datetime(2024, 1, 2, 10, 30), DAY)
    assert len(recording.leads[0]) == samples(DAY)
    assert "day or the month first" in notices(recording)


def test_dates_that_cannot_be_read_are_reported(load):
    start = datetime(2024, 10, 2, 10, 30)
    recording = load(FORMS[6], start, DAY, lambda text: text.replace("Oct", "Okt"))
    assert "may have lost its whole days" in notices(recording)
