"""Count the days of dates that the parser passes over: 01/02/2024, 1 Feb 2024, or a date column.

01/02 has two readings, so the dates matter only where they change. Of the readings that fit all the
dates so far, the one that moves on by the fewest days is taken.
"""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence

from ecgpress import limits
from ecgpress.arrays import Floats

_DAY_S = 86_400
_NOON_S = _DAY_S // 2
#: A clock that moves by no more than this has not paused.
_UNBROKEN_S = 2.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: The places of year, month and day: day first, month first, year first.
_ORDERS = ((2, 1, 0), (2, 0, 1), (0, 1, 2))
_DATE = re.compile(
    r"(?<![\d:.])(?:(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})"
    r"|(\d{1,4})[-/. ]+([a-z]{3,10})[-/., ]+(\d{1,4})"
    r"|([a-z]{3,10})[. ]+(\d\d?)[, ]+(\d{4})"
    r"|([12]\d{3})([01]\d)([0-3]\d)"
    r"|(\d\d?)[-/.](\d\d?))(?![\d:])",
    re.ASCII,
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?([.,:]\d+)?([-+]\d\d:?\d\d)?")
_COUNTED_BY_PARSER = re.compile(r"(?<![\d:.,])\d{4}[-/.]\d.*\d:\d")

Date = tuple[str, ...]


def find_date(cell: str) -> Date | None:
    """Return the parts of a date, as they are written."""
    found = _DATE.search(_CLOCK.sub(" ", cell[:64].lower()))
    return tuple(filter(None, found.groups())) if found else None


def is_counted_by_parser(cell: str) -> bool:
    return _COUNTED_BY_PARSER.search(cell) is not None


class Calendar:
    """Adds to a column of clock readings the days that have passed since its first row."""

    def __init__(self, column: int) -> None:
        #: The column of the dates, which may be the clock's own.
        self.column = column
        self._orders = list(_ORDERS)
        self._date: Date | None = None
        self._days = 0
        self._last_s = 0.0
        self._starts_at_zero = False
        self._is_doubtful = self._is_unreadable = False

    def add_days(self, clock_s: Floats, cell: Callable[[int], str]) -> Floats:
        """`cell` gives the text of a row's date, and is asked for few of them."""
        if not len(clock_s):
            return clock_s
        if self._date is None:
            self._starts_at_zero = bool(clock_s[0] < 1)
        dated_s, start = clock_s.copy(), 0
        for row, date in _changes(lambda row: find_date(cell(row)), len(clock_s)):
            dated_s[start:row] += self._days * _DAY_S
            start = row
            if self._date and date != self._date:
                before_s = clock_s[row - 1] if row else self._last_s
                self._days += self._days_between(self._date, date, before_s, clock_s[row])
            self._date = date
        dated_s[start:] += self._days * _DAY_S
        self._last_s = clock_s[-1]
        return dated_s

    def notices(self) -> list[str]:
        doubt = (
            "The dates could have the day or the month first; they were read in the order that "
            "makes the pauses shortest."
        )
        loss = "Some dates could not be read, so a pause may have lost its whole days."
        return [doubt] * self._is_doubtful + [loss] * self._is_unreadable

    def _days_between(self, old: Date, new: Date, before_s: float, after_s: float) -> int:
        steps = {
            order: last - first
            for order in self._orders
            if (first := _day_number(old, order)) and (last := _day_number(new, order))
        }
        if not steps:
            self._is_unreadable = True
            return 0
        days = min(steps.values(), key=lambda step: (abs(step), step < 0))
        # Elapsed time does not turn at midnight, nor does a 12-hour clock without AM and PM.
        may_run_on = self._starts_at_zero or before_s < _NOON_S <= after_s
        runs_on = days == 1 and may_run_on and 0 <= after_s - before_s <= _UNBROKEN_S
        is_midnight = runs_on or (days == 1 and after_s + _DAY_S - before_s <= _UNBROKEN_S)
        if not is_midnight and any(days < step <= limits.MAX_DAYS for step in steps.values()):
            self._is_doubtful = True
        self._orders = [order for order, step in steps.items() if step == days]
        return 0 if runs_on else days


def _changes(date_at: Callable[[int], Date | None], rows: int) -> Iterator[tuple[int, Date]]:
    """Yield the first row and those at which the date changes, found by halving."""

    def between(
        low: int, first: Date | None, high: int, last: Date | None
    ) -> Iterator[tuple[int, Date]]:
        if first == last:
            return
        if high - low > 1:
            middle = (low + high) // 2
            date = date_at(middle)
            yield from between(low, first, middle, date)
            yield from between(middle, date, high, last)
        elif last:
            yield high, last

    if opening := date_at(0):
        yield 0, opening
    yield from between(0, opening, rows - 1, date_at(rows - 1))


def _day_number(date: Date, order: Sequence[int]) -> int | None:
    if len(date) < len(order):
        return None
    year, month, day = (date[place] for place in order)
    if len(year) not in (2, 4):
        return None
    try:
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        return datetime.date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal()
    except ValueError:
        return None
