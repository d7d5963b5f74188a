"""A result's error over the length of the recording."""

import numpy as np

from ecgpress.scoring import BeatTable
from ecgsite.charts import style
from ecgsite.charts.style import Figure
from ecgsite.strips import plain

_MOST_BINS = 120
_SHORTEST_BIN_S = 5.0


def error_over_time(table: BeatTable) -> Figure:
    """Mean WDD and the share of beats outside limits. Each point carries its worst beat's time."""
    duration_s = table.samples / table.fs
    count = int(np.clip(duration_s / _SHORTEST_BIN_S, 1, _MOST_BINS))
    times_s = table["time_s"]
    bins = np.clip(times_s / duration_s * count, 0, count - 1).astype(np.int64)
    beats = np.bincount(bins, minlength=count)
    divisor = np.where(beats, beats, np.nan)
    wdd = np.bincount(bins, np.nan_to_num(table["wdd"]), count) / divisor
    outside_pct = 100 * np.bincount(bins, table.outside, count) / divisor
    worst_s = np.full(count, np.nan)
    order = np.lexsort((table["severity"], bins))
    worst_s[beats > 0] = times_s[order[np.cumsum(beats)[beats > 0] - 1]]

    unit, unit_s = (
        ("h", 3600) if duration_s > 7200 else ("min", 60) if duration_s > 120 else ("s", 1)
    )
    shared = {
        "x": plain((np.arange(count) + 0.5) * duration_s / count / unit_s, 3),
        "customdata": plain(worst_s, 3),
    }
    line = shared | {
        "type": "scatter",
        "mode": "lines+markers",
        "y": plain(wdd, 3),
        "line": {"color": style.ACCENT, "width": 1.5},
        "marker": {"size": 3},
        "hovertemplate": "WDD %{y:.2f}%<extra></extra>",
    }
    bars = shared | {
        "type": "bar",
        "yaxis": "y2",
        "y": plain(outside_pct, 1),
        "marker": {"color": style.ALERT},
        "hovertemplate": "%{y:.1f}% of beats outside limits<extra></extra>",
    }
    return style.figure(
        [line, bars],
        hovermode="x",
        xaxis=style.axis(
            anchor="y2",
            range=[0, duration_s / unit_s],
            ticks="outside",
            tickcolor=style.RULE,
            ticksuffix=f" {unit}",
            showline=True,
            showgrid=False,
        ),
        yaxis=style.axis(domain=[0.48, 1], rangemode="tozero", title=_title("WDD (%)")),
        yaxis2=style.axis(
            domain=[0, 0.38],
            range=[0, max(float(np.nan_to_num(outside_pct).max()), 10)],
            title=_title("Outside limits (%)"),
        ),
    )


def _title(text: str) -> dict[str, object]:
    return {"text": text, "font": {"size": 12}, "standoff": 8}
