"""The search for the coarsest value of a target at which a codec preserves every lead.

It bisects a fixed ladder of round numbers, so that one search reuses the results of another.
"""

from collections.abc import Mapping
from functools import cache

from ecgpress.codecs.spec import TARGETS

# The R20 series of preferred numbers: each is about 12% above the last.
_DECADE = (
    *(1, 1.12, 1.25, 1.4, 1.6, 1.8, 2, 2.24, 2.5, 2.8),
    *(3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9),
)
#: The ladder reaches this factor below and above the target's default.
_REACH = 20


@cache
def rungs(target: str) -> list[float]:
    kind = TARGETS[target]
    middle = float(kind.default or 0)
    low, high = max(middle / _REACH, kind.low), min(middle * _REACH, kind.high)
    values = (float(f"{step}e{power}") for power in range(-4, 6) for step in _DECADE)
    return [value for value in values if low <= value <= high]


def rounds(target: str) -> int:
    """The most values that a search tries."""
    return len(rungs(target)).bit_length()


def next_value(target: str, preserved: Mapping[float, bool | None]) -> tuple[float, int] | None:
    """Return the value to try next and the most rounds that can follow it, or None at the end.

    `preserved` has the outcome at each value tried. None there means that no lead got a verdict,
    which gives the search nothing to steer by.
    """
    values = rungs(target)
    good, bad = -1, len(values)
    while bad - good > 1:
        middle = (good + bad) // 2
        if values[middle] not in preserved:
            return values[middle], (bad - good - 1).bit_length() - 1
        if preserved[values[middle]] is None:
            return None
        good, bad = (middle, bad) if preserved[values[middle]] else (good, middle)
    return None
