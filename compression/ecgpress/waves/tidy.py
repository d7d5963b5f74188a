"""What holds for the marks whichever method found them: Q, R and S, their order, and the edges."""

import numpy as np

from ecgpress.arrays import Floats, Floats32
from ecgpress.jit import inlined, kernel
from ecgpress.waves.model import QRS_OFF, QRS_ON, Q, R, S


@kernel
def add_peaks(values: Floats32, table: Floats) -> None:
    """Fill in `r`, the dominant deflection, and `q` and `s`, the opposite ones on either side."""
    for beat in range(len(table)):
        on, off = table[beat, QRS_ON], table[beat, QRS_OFF]
        first = min(max(int(np.ceil(on)), 1), len(values) - 2)
        last = max(min(int(off), len(values) - 2), first)
        level = values[first - 1]
        top = first
        for tick in range(first, last + 1):
            if abs(values[tick] - level) > abs(values[top] - level):
                top = tick
        sign = 1.0 if values[top] >= level else -1.0
        table[beat, R] = min(max(_vertex(values, top), on), off)
        for column, start, stop in ((Q, first, top), (S, top + 1, last + 1)):
            deepest, depth = -1, 0.02
            for tick in range(start, stop):
                if sign * (level - values[tick]) > depth:
                    deepest, depth = tick, sign * (level - values[tick])
            table[beat, column] = (
                min(max(_vertex(values, deepest), on), off) if deepest > 0 else np.nan
            )


@inlined
def _vertex(values: Floats32, tick: int) -> float:
    left, middle, right = float(values[tick - 1]), float(values[tick]), float(values[tick + 1])
    bend = left - 2 * middle + right
    return tick + (min(max((left - right) / (2 * bend), -0.5), 0.5) if bend else 0.0)
