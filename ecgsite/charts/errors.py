"""Bar charts of a result's errors, each beside its measurement floor."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgsite.charts import style
from ecgsite.charts.style import Figure
from ecgsite.templatetags.figures import figure

# An axis reaches at least this far, so that a small error looks small.
_LEAST_RANGE = {"ms": 10.0, "µV": 50.0, "%": 10.0}


def error_bars(errors: Mapping[str, Mapping[str, Any]], unit: str) -> Figure:
    """One bar for the mean of each error, by its label."""
    labels = list(errors)
    means, floors = ([errors[label][key] for label in labels] for key in ("mean", "floor"))
    tops = [max(mean or 0, floor or 0) for mean, floor in zip(means, floors, strict=True)]
    suffix = unit if unit == "%" else f" {unit}"
    hover = [
        "<br>".join(
            f"{name}: {figure(errors[label][key], 1)}{suffix}"
            for key, name in (("mean", "Mean"), ("p95", "95th percentile"), ("floor", "Floor"))
        )
        for label in labels
    ]
    bars = {"type": "bar", "name": "Mean error", "x": labels, "y": means, "width": 0.56}
    bars |= {"marker": {"color": style.BAR}, "hovertext": hover, "hoverinfo": "text"}
    values = {
        "type": "scatter",
        "mode": "text",
        "x": labels,
        "y": tops,
        "text": [figure(mean, 1) for mean in means],
        "textposition": "top center",
        "textfont": {"color": style.INK, "size": 13},
        "hoverinfo": "skip",
    }
    return style.figure(
        [bars, _floor_marks(labels, floors, upright=True), values],
        xaxis=style.axis(showline=True, showgrid=False, tickfont={"color": style.INK}),
        yaxis=style.axis(range=[0, max(1.18 * max(tops), _LEAST_RANGE[unit])], nticks=6),
    )


def wdd_features(
    labels: Sequence[str], parts: Sequence[float | None], floors: Sequence[float | None]
) -> Figure:
    bars = {"type": "bar", "orientation": "h", "y": labels, "x": parts, "width": 0.62}
    bars |= {"marker": {"color": style.BAR}, "hovertemplate": "%{y}: %{x:.3f}<extra></extra>"}
    title = {"text": "Contribution to WDD (percentage points)", "font": {"size": 12}}
    return style.figure(
        [bars, _floor_marks(labels, floors, upright=False)],
        xaxis=style.axis(rangemode="tozero", title=title),
        yaxis=style.axis(
            autorange="reversed",
            showline=True,
            showgrid=False,
            dtick=1,
            ticklabelstandoff=6,
            tickfont={"color": style.INK},
        ),
    )


def _floor_marks(
    labels: Sequence[str], floors: Sequence[float | None], *, upright: bool
) -> dict[str, Any]:
    line = {"color": style.INK, "width": 2}
    symbol, size = ("line-ew", 18) if upright else ("line-ns", 9)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Measurement floor",
        "x": labels if upright else floors,
        "y": floors if upright else labels,
        "marker": {"symbol": symbol, "size": size, "line": line},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
