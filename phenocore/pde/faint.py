"""Judges a step's error against the change that the step makes.

Near a steady state everything that happens is smaller than the usual tolerance. Steps
would grow without limit, and a long implicit step erases a small departure, even one that
should grow into a pattern.
"""

import numpy as np

from .._checks import Array
from .._compile import inlined, kernel

# The error may be this fraction of the change, times rtol^(2/3). A departure then grows or
# decays by about E_FOLDS × rtol^(1/3) in a step.
SHARE, E_FOLDS = 0.15, 3.0
# A change that is keeping its course is a small part of a larger departure, and may have up
# to this many times more error.
STEADY_COURSE = 300.0
FAINT = 1e-2  # a relative change above this is well judged by the usual estimate
# Errors below these fractions of the state, and of the change, are lost in round-off.
ROUND_OFF, NOISE = 1e-13, 1e-10
# What is added up at each site. The bend is the change less that of the step before. The
# same four follow again for what is uneven: what departs from the mean over the sites.
SIZE, CHANGE, BEND, ERROR, UNEVEN = 0, 1, 2, 3, 4


def faint_error(
    quantities: list[tuple[Array, ...]], h: float, amplification: Array, rtol: float
) -> float:
    """The error over what is allowed, in a step of `h`.

    Each quantity gives its start, its end, its pace in the step before, and its error. At
    each site, `amplification` is the e-folds by which something there feeds itself.

    A slow change can hide a quick one that is fainter. So this looks in three ways: at
    everything; at what is uneven, if all sites change nearly alike; and at the restless
    sites alone, where the amplification is more than a step can follow.
    """
    if not quantities:
        return 0.0
    sums = np.array([_by_site(*arrays, h) for arrays in quantities])
    e_folds, share = E_FOLDS * rtol ** (1 / 3), SHARE * rtol ** (2 / 3)
    return _worst_view(sums, amplification > e_folds, share, e_folds)


@kernel
def _worst_view(sums: Array, restless: Array, share: float, e_folds: float) -> float:
    """From sums[quantity, kind, x]. Each quantity counts relative to its total."""
    quantities, kinds, nx = sums.shape
    whole, part, faint = np.zeros(kinds), np.zeros(kinds), True
    for k in range(quantities):
        peak = sums[k, SIZE].max()
        for i in range(nx):
            faint &= sums[k, CHANGE, i] <= FAINT * peak
            restless[i] &= sums[k, CHANGE, i] <= FAINT / 10 * sums[k, SIZE, i]
    for k in range(quantities):
        scale = 1 / (sums[k, SIZE].sum() + 1e-300)
        for kind in range(kinds):
            for i in range(nx):
                whole[kind] += scale * sums[k, kind, i]
                part[kind] += scale * sums[k, kind, i] * restless[i]

    worst, floor = (
        _ratio(part, ROUND_OFF * part[SIZE], share, e_folds),
        ROUND_OFF * whole[SIZE],
    )
    if faint:
        worst = max(worst, _ratio(whole, floor, share, e_folds))
    if whole[UNEVEN + CHANGE] <= FAINT * whole[CHANGE]:
        # A ripple is itself the departure, so a share of its height is allowed too.
        floor += NOISE * whole[CHANGE] + share * e_folds * whole[UNEVEN + SIZE] / 2
        worst = max(worst, _ratio(whole[UNEVEN:], floor, share, e_folds))
    return worst


@inlined
def _ratio(sums: Array, floor: float, share: float, e_folds: float) -> float:
    course = min(e_folds * sums[CHANGE] / (sums[BEND] + 1e-300), STEADY_COURSE)
    return sums[ERROR] / (share * max(course, 1.0) * sums[CHANGE] + floor + 1e-300)


@kernel
def _by_site(before: Array, after: Array, pace: Array, errors: Array, h: float) -> Array:
    """sums[kind, x], over the rows."""
    rows, nx = before.shape
    sums, signed = np.zeros((2 * UNEVEN, nx)), np.empty((UNEVEN, nx))
    for j in range(rows):
        for i in range(nx):
            signed[SIZE, i] = max(before[j, i], after[j, i])
            signed[CHANGE, i] = after[j, i] - before[j, i]
            signed[BEND, i] = signed[CHANGE, i] - h * pace[j, i]
            signed[ERROR, i] = errors[j, i]
        for kind in range(UNEVEN):
            values, plain, uneven, mean = signed[kind], sums[kind], sums[UNEVEN + kind], 0.0
            for i in range(nx):
                mean += values[i]
            mean /= nx
            for i in range(nx):
                plain[i] += abs(values[i])
                uneven[i] += abs(values[i] - mean)
    return sums
