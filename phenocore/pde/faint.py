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
# Errors in what relaxes within a step do not add up, so they count for only this much.
STIFF_WEIGHT = 0.05
SIZE, CHANGE, ERROR, UNEVEN_CHANGE, UNEVEN_ERROR = range(5)


def faint_error(
    quantities: list[tuple[Array, Array, Array]], amplification: Array, rtol: float
) -> float:
    """The error over what is allowed, given each quantity's start, end and error.

    A slow change can hide a quick one that is fainter. So this looks in three ways: at
    everything; at what departs from the mean over sites, if they all change nearly alike;
    and at the restless sites alone.
    """
    if not quantities:
        return 0.0
    sums = np.array([_by_site(*arrays) for arrays in quantities])
    restless = amplification > RESTLESS * rtol ** (1 / 3)
    # The ratio goes as the square of the step, and the control expects a cube.
    return _worst_view(sums, restless, SHARE * rtol ** (2 / 3)) ** 1.5


@kernel
def _worst_view(sums: Array, restless: Array, share: float) -> float:
    """From sums[quantity, kind, x]. Each quantity counts relative to its total."""
    quantities, kinds, nx = sums.shape
    everywhere, apart, faint = np.zeros(kinds), np.zeros(kinds), True
    for k in range(quantities):
        peak = sums[k, SIZE].max()
        for i in range(nx):
            faint &= sums[k, CHANGE, i] <= FAINT * peak
            restless[i] &= sums[k, CHANGE, i] <= FAINT / 10 * sums[k, SIZE, i]
    for k in range(quantities):
        scale = 1 / (sums[k, SIZE].sum() + 1e-300)
        for kind in range(kinds):
            for i in range(nx):
                everywhere[kind] += scale * sums[k, kind, i]
                apart[kind] += scale * sums[k, kind, i] * restless[i]

    worst = apart[ERROR] / (share * apart[CHANGE] + ROUND_OFF * apart[SIZE] + 1e-300)
    change, floor = everywhere[CHANGE], ROUND_OFF * everywhere[SIZE] + 1e-300
    if faint:
        worst = max(worst, everywhere[ERROR] / (share * change + floor))
    if everywhere[UNEVEN_CHANGE] <= FAINT * change:
        allowed = share * everywhere[UNEVEN_CHANGE] + floor + NOISE * change
        worst = max(worst, everywhere[UNEVEN_ERROR] / allowed)
    return worst


@kernel
def _by_site(before: Array, after: Array, errors: Array) -> Array:
    """Sums over the rows, of size, change, error, and how far the last two are uneven."""
    rows, nx = before.shape
    sums = np.zeros((5, nx))
    size, change, error = sums[SIZE], sums[CHANGE], sums[ERROR]
    uneven_change, uneven_error = sums[UNEVEN_CHANGE], sums[UNEVEN_ERROR]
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
