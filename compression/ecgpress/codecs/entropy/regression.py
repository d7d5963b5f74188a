"""A linear predictor that encoder and decoder both learn from what has been coded so far."""

from ecgpress.arrays import Floats
from ecgpress.jit import inlined, lean_kernel


@inlined
def learn_taps(
    taps: Floats,
    doubt: Floats,
    inputs: Floats,
    error: float,
    noise: float,
    drift: float,
    gain: Floats,
) -> None:
    """One step of a Kalman filter over `taps`, whose covariance is `doubt`.

    `noise` is the variance expected of `error`, `drift` that by which the true taps wander in a
    step, and `gain` is scratch space. Every sum runs in a fixed order.
    """
    for i in range(len(taps)):
        gain[i] = 0.0
        for j in range(len(taps)):
            gain[i] += doubt[i, j] * inputs[j]
        noise += gain[i] * inputs[i]
    for i in range(len(taps)):
        taps[i] += gain[i] * error / noise
        for j in range(len(taps)):
            doubt[i, j] -= gain[i] * gain[j] / noise
        doubt[i, i] += drift


@lean_kernel
def add_rows(sums: Floats, rows: Floats, trust: Floats, decay: float) -> None:
    """Age the normal equations, and add `rows` of inputs that each end in their outcome.

    Only the upper triangle of `sums` is right. Ageing adds a trace, since what decays into the
    subnormal numbers is slow and, on some processors, flushed to zero.
    """
    for i in range(len(sums)):
        start = i // 8 * 8
        target = sums[i, start:]
        for j in range(len(target)):
            target[j] = target[j] * decay + 1e-30
        for k in range(0, len(rows) - 3, 4):
            a, b, c, d = (
                rows[k, start:],
                rows[k + 1, start:],
                rows[k + 2, start:],
                rows[k + 3, start:],
            )
            p, q = trust[k] * rows[k, i], trust[k + 1] * rows[k + 1, i]
            r, s = trust[k + 2] * rows[k + 2, i], trust[k + 3] * rows[k + 3, i]
            for j in range(len(target)):
                target[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j])
        for k in range(len(rows) // 4 * 4, len(rows)):
            for j in range(len(target)):
                target[j] += trust[k] * rows[k, i] * rows[k, start + j]


@lean_kernel
def solve(sums: Floats, ridge: float, factor: Floats, weights: Floats) -> None:
    """Solve the normal equations by elimination; `factor` is scratch space."""
    taps = len(sums)
    for i in range(taps):
        for j in range(i, taps + 1):
            factor[i, j] = sums[i, j]
        factor[i, i] += ridge + 1e-9 * sums[i, i]
    for i in range(taps):
        for k in range(i + 1, taps):
            ratio, source, target = (
                factor[i, k] / factor[i, i],
                factor[i, k : taps + 1],
                factor[k, k:],
            )
            for j in range(len(source)):
                target[j] -= ratio * source[j]
    for i in range(taps - 1, -1, -1):
        rest = factor[i, taps]
        for j in range(i + 1, taps):
            rest -= factor[i, j] * weights[j]
        weights[i] = rest / factor[i, i]
