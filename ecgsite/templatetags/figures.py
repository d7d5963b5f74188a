"""Numbers as a report prints them. What could not be measured is a dash, never a zero."""

import math

from django import template

from ecgsite.reports.clock import Clock

register = template.Library()

ABSENT = "–"


@register.filter
def figure(value: object, decimals: int | None = None) -> str:
    """Fixed decimals for columns, so that they line up; else about three digits."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return ABSENT
    if decimals is None:
        decimals = 0 if isinstance(value, int) or abs(value) >= 100 else 1 if abs(value) >= 1 else 2
    return f"{value:z,.{decimals}f}".replace("-", "−")


@register.filter
def percent(value: object, decimals: int | None = None) -> str:
    text = figure(value, decimals)
    return text if text == ABSENT else f"{text}%"


@register.filter
def ratio(value: object, decimals: int | None = None) -> str:
    text = figure(value, decimals)
    return text if text == ABSENT else f"{text}:1"


@register.filter
def duration(seconds: object) -> str:
    """The two largest units: "30 min 6 s", "48 h", "7 d 4 h"."""
    if not isinstance(seconds, int | float):
        return ABSENT
    if seconds < 59.5:
        return f"{seconds:.3g} s"
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    # A Holter recording is known by its 24 or 48 hours.
    days = hours // 24 if hours >= 72 else 0
    parts = [(days, "d"), (hours - 24 * days, "h"), (minute, "min"), (second, "s")]
    first = next(index for index, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : first + 2] if count)


@register.filter
def signed(value: object, decimals: int | None = None) -> str:
    text = figure(value, decimals)
    return text if text == ABSENT or text.startswith("−") or not text.strip("0.") else f"+{text}"


@register.filter
def at(time_s: float, clock: Clock) -> str:
    return clock.label(time_s, tenths=True)
