"""Coding when each beat comes, and of which class it is.

An interval is coded under a mixture of guesses (the breathing rhythm, the same situation last
time, a compensatory pause, ...) whose weights and widths are learnt on the way. The arithmetic is
+, −, ×, ÷ and square roots in a fixed order, which IEEE 754 makes the same on every processor.
"""

import math

import numpy as np

from ecgpress.arrays import Floats, Ints
from ecgpress.codecs.entropy.coder import Coder, code_chance
from ecgpress.codecs.entropy.counters import INTEGER_COUNTERS, code_unsigned
from ecgpress.codecs.entropy.regression import learn_taps
from ecgpress.jit import inlined, kernel

_GUESSES = 8
_ORDER = 12
# Each situation has a mixture of its own.
_STEADY, _AFTER_EARLY, _BACK_TO_USUAL, _OTHER_CLASS = range(4)
_WEIGHT, _SPREAD = range(2)


@kernel
def code_rhythm(
    coder: Coder, positions: Ints, labels: Ints, grids: Ints, end: int, second: float
) -> bool:
    """Code both in place; return whether they made sense.

    A beat lies a whole number of its class's `grids` after the last, and not after `end`.
    `second` is the length of one in the unit of positions.
    """
    classes = len(grids)
    model = np.zeros(classes * 3 * INTEGER_COUNTERS, np.int32)
    mixtures, seen = np.empty((4, 2, _GUESSES)), np.zeros(4)
    mixtures[:, _WEIGHT], mixtures[:, _SPREAD] = 1 / _GUESSES, 0.08 * second
    centres, widths, last_between = np.zeros(_GUESSES), np.zeros(_GUESSES), np.zeros(classes**2)
    history, taps, spare = np.zeros(_ORDER), np.zeros(_ORDER), np.zeros(_ORDER)
    doubt = np.zeros((_ORDER, _ORDER))
    taps[0] = 0.5
    for i in range(_ORDER):
        doubt[i, i] = 0.3 / (1 + i)
    usual = last = before = 0.8 * second
    spread, prematurity, was_early = 0.08 * second, 0.7, False
    position = label = unusual = 0
    for beat in range(len(positions)):
        previous = label
        if classes > 1:
            context = 3 * previous + (1 if unusual & 2 else 2 if unusual & 4 else 0)
            label = code_unsigned(coder, model, context, labels[beat])
        if label >= classes or end - position < grids[label]:
            return False
        unusual, grid, pair = unusual << 1 | (label != 0), grids[label], previous * classes + label
        situation = _AFTER_EARLY if was_early else _STEADY
        if label != previous:
            situation = _OTHER_CLASS if label else _BACK_TO_USUAL
        mixture, steady = mixtures[situation], situation == _STEADY

        breath = usual
        for i in range(_ORDER):
            breath += taps[i] * history[i]
        centres[0] = centres[1] = breath
        centres[2] = last_between[pair] if last_between[pair] else usual
        centres[3] = last if steady else 2 * breath - last
        centres[4], centres[5], centres[6], centres[7] = before, prematurity * usual, usual, usual
        for guess in range(_GUESSES):
            widths[guess] = 2 * mixture[_SPREAD, guess] + 0.3 * grid
        widths[0], widths[7] = 1.9 * spread + 0.3 * grid if steady else widths[0], second

        steps, most = (positions[beat] - position) // grid, (end - position) // grid
        interval = grid * _code_steps(coder, steps, grid, most, mixture[_WEIGHT], centres, widths)
        position += interval
        positions[beat], labels[beat] = position, label
        if beat == 0:
            continue

        seen[situation] += 1
        _learn_mixture(mixture, centres, widths, interval, seen[situation], spare)
        error, limit = interval - breath, 4 * spread + grid
        was_early = error < -limit
        if was_early:
            prematurity += 0.3 * (interval / usual - prematurity)
        # The breathing rhythm runs on underneath an ectopic beat or a pause.
        underlying = breath
        if steady:
            spread += max(0.06, 1 / (beat + 1)) * (1.1 * min(abs(error), limit) - spread)
            underlying += 0.25 * min(max(error, -limit), limit)
        if steady and abs(error) < limit:
            noise = 0.55 * (mixture[_SPREAD, 1] + spread + grid)
            learn_taps(taps, doubt, history, error, noise * noise, 1e-5, spare)
        if beat < 4 or (steady and abs(error) < limit):
            underlying = interval
        drift = max(0.03, 1 / beat) * (underlying - usual)
        usual = max(usual + drift, 0.1 * second)
        for i in range(_ORDER - 1, 0, -1):
            history[i] = history[i - 1] - drift
        history[0], before, last = underlying - usual, last, interval
        last_between[pair] += (0.4 if last_between[pair] else 1) * (interval - last_between[pair])
    return True


@inlined
def _below(value: float, weights: Floats, centres: Floats, widths: Floats) -> float:
    """The mixture's distribution function but for its scale; each part is Student's t, ν = 4."""
    total = 0.0
    for guess in range(_GUESSES):
        away = value - centres[guess]
        sine = away / math.sqrt(away * away + widths[guess] * widths[guess])
        total += weights[guess] * sine * (3.0 - sine * sine)
    return total


@inlined
def _code_steps(
    coder: Coder, steps: int, grid: int, most: int, weights: Floats, centres: Floats, widths: Floats
) -> int:
    """Code a number of `grid` steps from 1 to `most`, by halving."""
    low, high = 1, most + 1
    under = _below((low - 0.5) * grid, weights, centres, widths)
    over = _below((high - 0.5) * grid, weights, centres, widths)
    while high - low > 1:
        middle = (low + high) >> 1
        at = _below((middle - 0.5) * grid, weights, centres, widths)
        share = (over - at + 1e-14) / (over - under + 2e-14) if under <= at <= over else 0.5
        if code_chance(coder, share, 1 if steps >= middle else 0):
            low, under = middle, at
        else:
            high, over = middle, at
    return low


@inlined
def _learn_mixture(
    mixture: Floats, centres: Floats, widths: Floats, interval: int, seen: float, shares: Floats
) -> None:
    """Move each guess's weight and spread by its share in explaining `interval`."""
    total = 0.0
    for guess in range(_GUESSES):
        away = (interval - centres[guess]) / widths[guess]
        base = 1 + away * away
        shares[guess] = mixture[_WEIGHT, guess] / (base * base * math.sqrt(base) * widths[guess])
        total += shares[guess]
    rate = 1 / (min(seen, 150.0) + 3)
    for guess in range(_GUESSES):
        share = shares[guess] / total
        mixture[_WEIGHT, guess] += rate * (share - mixture[_WEIGHT, guess]) + 1e-6
        away = min(abs(interval - centres[guess]), 2 * widths[guess])
        pull = min(rate * share / mixture[_WEIGHT, guess], 0.3)
        mixture[_SPREAD, guess] += pull * (1.1 * away - mixture[_SPREAD, guess])
