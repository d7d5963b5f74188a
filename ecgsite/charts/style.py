"""The look that all charts share. Colours differ in lightness too, for a grey printer."""

import html
from typing import Any

Figure = dict[str, Any]

INK = "#17212b"
MUTED = "#566472"
GRID = "#edf0f3"
RULE = "#bfc9d3"
ACCENT = "#0b5cad"
BAR = "#5f9bd3"
ALERT = "#b9441f"
RESTORED = "#4a9bf0"
REST = "#cfe8dd"


def text(value: str) -> str:
    """Plotly reads tags and %{…} in labels, so a user's text has to pass through here."""
    return html.escape(value, quote=False).replace("%", "&#37;")


def axis(**options: Any) -> dict[str, Any]:
    usual = {"gridcolor": GRID, "linecolor": RULE, "zeroline": False, "fixedrange": True}
    return {**usual, "automargin": True, **options}


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    usual = {
        "font": {"size": 12, "color": MUTED},
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "showlegend": False,
        "dragmode": False,
        "hoverlabel": {"bgcolor": "#fff", "bordercolor": RULE, "font": {"color": INK}},
    }
    return {"data": traces, "layout": usual | layout}


def title(words: str) -> dict[str, Any]:
    return {"text": words, "font": {"size": 12}, "standoff": 6}


def limit_line(level: float, **place: Any) -> dict[str, Any]:
    line = {"color": ALERT, "width": 1.5, "dash": "4px,3px"}
    return {"type": "line", "y0": level, "y1": level, "line": line, **place}


def time_axis(duration_s: float, ticks: dict[float, str], **options: Any) -> dict[str, Any]:
    marks = {"tickvals": list(ticks), "ticktext": list(ticks.values()), "tickangle": 0}
    look = {"ticks": "outside", "tickcolor": RULE, "showline": True}
    return axis(range=[0, duration_s], **marks, **look, **options)
