"""The demos as the first page shows them."""

from functools import cache

import numpy as np

from jobs.intake import demos

_SKETCH_S = 5.0
_WIDTH, _HEIGHT, _MARGIN = 400, 90, 10


@cache
def cards() -> list[dict[str, object]]:
    return [
        {**vars(demo), "name": name, "sketch": _sketch(demo)}
        for name, demo in demos.available().items()
    ]


def _sketch(demo: demos.Demo) -> str:
    """The first seconds, as the points of an SVG line."""
    lead = demo.load(_SKETCH_S + 1).leads[0]
    millivolts = lead.millivolts(0, round(_SKETCH_S * lead.fs))[::3]
    xs = np.linspace(0, _WIDTH, len(millivolts))
    ys = _MARGIN + (millivolts.max() - millivolts) / np.ptp(millivolts) * (_HEIGHT - 2 * _MARGIN)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
