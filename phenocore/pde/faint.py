"""Judges a step's error against the change that the step makes.

Near a steady state everything that happens is smaller than the usual tolerance. Steps
would grow without limit, and a long implicit step erases a small departure, even one that
should grow into a pattern.
"""

import numpy as np

from .._checks import Array
from .._compile import kernel

# The error may be this fraction of the change, times rtol^(2/3). At the default rtol, a
# departure then grows or decays by about 0.3 e-folds in a step.
SHARE = 0.15
FAINT = 1e-2  # a relative change above this is well judged by the usual estimate
# Errors below these fractions of the state, and of the change, are lost in round-off.
ROUND_OFF, NOISE = 1e-13, 1e-10
# A site is restless if something there amplifies itself by this many e-folds in a step,
# times rtol^(1/3).
RESTLESS = 4.0


def faint_error(
    quantities: list[tuple[Array, Array, Array]], amplification: Array, rtol: float
) -> float:
    """The error over what is allowed, given each quantity's start, end and error.

    A slow change can hide a quick one that is fainter. So this looks in three ways: at
    everything; at what departs from the mean over sites, if all sites change nearly alike; and at
    the restless sites alone.
    """
    if not quantities:
        return 0.0
    sums = np.array([_by_site(*arrays) for arrays in quantities])  # [quantity, kind, x]
    size, change, error, uneven_change, uneven_error = sums.transpose(1, 0, 2)
    scale = 1 / (size.sum(axis=1, keepdims=True) + 1e-300)
    faint = change <= FAINT * size.max(axis=1, keepdims=True)
    share = SHARE * rtol ** (2 / 3)

    def judged(errors: Array, changes: Array, sizes: Array, noise: float = 0) -> float:
        errors, changes, sizes = ((a * scale).sum() for a in (errors, changes, sizes))
        return errors / (share * changes + ROUND_OFF * sizes + noise + 1e-300)

    worst = judged(error, change, size) if faint.all() else 0.0
    if (uneven_change * scale).sum() <= FAINT * (change * scale).sum():
        noise = NOISE * (change * scale).sum()
        worst = max(worst, judged(uneven_error, uneven_change, size, noise))
    restless = (amplification > RESTLESS * rtol ** (1 / 3)) & (
        change <= 0.1 * FAINT * size
    ).all(axis=0)
    if restless.any():
        worst = max(worst, judged(error * restless, change * restless, size * restless))
    # This ratio goes as the square of the step, and the control expects a cube.
    return float(worst) ** 1.5


@kernel
def _by_site(before: Array, after: Array, errors: Array) -> Array:
    """Sums over the rows, of size, change, error, and how far the last two are uneven."""
    rows, nx = before.shape
    sums = np.zeros((5, nx))
    size, change, error = sums[0], sums[1], sums[2]
    uneven_change, uneven_error = sums[3], sums[4]
    for j in range(rows):
        old, new, wrong = before[j], after[j], errors[j]
        mean_change = mean_error = 0.0
        for i in range(nx):
            mean_change += new[i] - old[i]
            mean_error += wrong[i]
        mean_change, mean_error = mean_change / nx, mean_error / nx
        for i in range(nx):
            size[i] += max(old[i], new[i])
            change[i] += abs(new[i] - old[i])
            error[i] += abs(wrong[i])
            uneven_change[i] += abs(new[i] - old[i] - mean_change)
            uneven_error[i] += abs(wrong[i] - mean_error)
    return sums
