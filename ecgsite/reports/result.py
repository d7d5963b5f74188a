"""A result as a report: its opening sentence, charts and tables."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

from ecgpress.codecs.registry import codecs
from ecgpress.scoring import BeatTable, Weights
from ecgsite.charts import errors as charts
from ecgsite.charts.style import Figure
from ecgsite.charts.timeline import error_over_time
from ecgsite.templatetags.figures import ratio
from jobs import results
from jobs.models.results import Result

Data = Mapping[str, Any]

_WORST_BEATS = 8
_UNITS = {"ms": "ms", "uv": "µV", "pct": "%"}
_WAVES = {"P": "p_{}_{}", "QRS": "qrs_{}_{}", "T": "t_{}_{}"}
# Title, what it means, the names of its errors by label, and the unit that is not a percentage.
_PANELS = {
    "position": ("Position", "how far it moved", _WAVES, "ms"),
    "length": ("Length", "change in duration", _WAVES, "ms"),
    "amplitude": ("Amplitude", "change in height", _WAVES, "uv"),
    "shape": ("Shape", "change in curvature", _WAVES, "pct"),
    "intervals": (
        "Intervals",
        "change in length",
        {"RR": "rr_{1}", "PR": "pr_{1}", "QT": "qt_{1}"},
        "ms",
    ),
}
# The measurements that limits apply to: label, error, and the name of the limit.
_JUDGED = (
    ("RR interval", "rr_ms", "rr_ms"),
    ("PR interval", "pr_ms", "pr_ms"),
    ("QRS duration", "qrs_length_ms", "qrs_ms"),
    ("QT interval", "qt_ms", "qt_ms"),
    ("P amplitude", "p_amplitude_uv", "p_amplitude_uv"),
    ("QRS amplitude", "qrs_amplitude_uv", "qrs_amplitude_uv"),
    ("T amplitude", "t_amplitude_uv", "t_amplitude_uv"),
    ("ST level", "st_j60_uv", "st_level_uv"),
)


def report(result: Result) -> dict[str, Any]:
    """Return the context of `results/report.html`."""
    data: Data = result.data or {}
    table = results.beat_table(result)
    panels, figures = _panels(data)
    if len(table):
        figures |= {"timeline": error_over_time(table), "features": _features(data)}
    return {
        "data": data,
        "headline": headline(data),
        # With every beat within limits, the reason opens by repeating the headline.
        "reason": re.sub(r"^All [\d,]+ beats are within limits\. ?", "", data["reason"]),
        "panels": panels,
        "figures": figures,
        "measurements": _measurements(data),
        "one_sided": [
            (label, data["waves"][wave])
            for label, wave in (("P waves", "p"), ("QRS complexes", "qrs"), ("T waves", "t"))
        ],
        "settings": _settings(result.codec, data),
        "worst_beats": _worst_beats(table),
    }


def headline(data: Data) -> str:
    opening = f"At {ratio(data['cr'])}, " if data["cr"] else "Once compressed, "
    if data["verdict"] == "not_measurable":
        return f"{opening}the effect on the diagnosis cannot be measured."
    beats = data["beats"]["original"] + data["beats"]["spurious"]
    kept = beats - data["outside"]["beats"]
    # Rounded down, so that one beat outside limits is never hidden behind "100%".
    share = {beats: "all", 0: "none of"}.get(kept, f"{math.floor(1000 * kept / beats) / 10:g}% of")
    return f"{opening}{share} {beats:,} beats kept their intervals and amplitudes within limits."


def _panels(data: Data) -> tuple[list[dict[str, str]], dict[str, Figure]]:
    panels, figures = [], {}
    for name, (title, meaning, errors, absolute) in _PANELS.items():
        unit = absolute if data["calibrated"] or absolute != "uv" else "pct"
        panels.append({"name": name, "title": title, "meaning": meaning, "unit": _UNITS[unit]})
        for view, key in (("absolute", unit), ("percent", "pct")):
            chosen = {label: data["errors"][e.format(name, key)] for label, e in errors.items()}
            figures[f"{name}-{view}"] = charts.error_bars(chosen, _UNITS[key])
    return panels, figures


def _features(data: Data) -> Figure:
    labels = {field.name: field.metadata["label"] for field in dataclasses.fields(Weights)}
    parts, floors = data["wdd_features"], data["floor"]["wdd_features"]
    names = sorted(parts, key=lambda name: -(parts[name] or 0))
    return charts.wdd_features(
        [labels.get(name, name) for name in names],
        [parts[name] for name in names],
        [floors[name] for name in names],
    )


def _measurements(data: Data) -> list[dict[str, Any]]:
    rows = []
    for label, error, limit in _JUDGED:
        breach, _, unit = limit.rpartition("_")
        rows.append(
            data["errors"][error]
            | {
                "label": label,
                "unit": _UNITS[unit],
                "limit": data["limits"][limit] if data["calibrated"] or unit != "uv" else None,
                "outside": data["outside"]["breaches"][breach],
            }
        )
    return rows


def _settings(codec_id: str, data: Data) -> list[tuple[str, str]]:
    """The settings that were used, in the codec's words if it is still installed."""
    codec = codecs().get(codec_id)
    known = {setting.name: setting for setting in codec.settings} if codec else {}
    rows = []
    for name, value in data["settings"].items():
        label, unit = (known[name].label, known[name].unit) if name in known else (name, "")
        shown = f"{value:.4g}" if isinstance(value, float) else str(value)
        shown = ("Yes" if value else "No") if isinstance(value, bool) else shown
        rows.append((label, f"{shown} {unit}".strip()))
    return rows


def _worst_beats(table: BeatTable) -> list[dict[str, Any]]:
    times_s, wdd, max_uv = table["time_s"], table["wdd"], table["max_uv"]
    return [
        {
            "time_s": float(times_s[row]),
            "wdd": float(wdd[row]),
            "max_uv": float(max_uv[row]),
            "why": table.breaches(row).label,
        }
        for row in table.worst(_WORST_BEATS)
    ]
