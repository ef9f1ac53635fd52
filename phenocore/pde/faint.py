"""Judges a step's error against the change that the step makes.

Near a steady state everything that happens is smaller than the usual tolerance. Steps
would grow without limit, and a long implicit step erases a small departure, even one that
should grow into a pattern.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compile import inlined, kernel
from .equation import Equation
from .implicit import Implicit
from .rosenbrock import GAMMA

# The error may be this fraction of the change, times rtol^(2/3). A departure then grows or
# decays by about E_FOLDS × rtol^(1/3) in a step.
SHARE, E_FOLDS = 0.15, 3.0
# A change that is keeping its course is a small part of a larger departure, and may have up
# to this many times more error.
STEADY_COURSE = 300.0
FAINT = 1e-2  # a relative change above this is well judged by the usual estimate
# Errors below these fractions of the state, and of the change, are lost in round-off.
ROUND_OFF, NOISE = 1e-13, 1e-10
# Where errors are below this fraction of the state, their round-off is measured, and they
# may be this many times it.
MOST_NOISE, NOISE_MARGIN = 1e-7, 10.0
STIFF_WEIGHT = 0.02  # of errors that die away at once, and so do not add up
# What is added up at each site. The bend is the change less that of the step before. The
# same four follow again for what is uneven: what departs from the mean over the sites.
SIZE, CHANGE, BEND, ERROR, UNEVEN = 0, 1, 2, 3, 4


class Step(NamedTuple):
    """The states at either end of a step, and its length."""

    before: Array
    after: Array
    h: float
    repeat: Callable[[], Array]  # its error again, with different round-off


class Faint:
    """Remembers the pace of the latest step, and judges the next."""

    def __init__(
        self, equation: Equation, implicit: Implicit, rtol: float, start: Array
    ) -> None:
        self.quantities, self.implicit = equation.quantities, implicit
        self.e_folds, self.share = E_FOLDS * rtol ** (1 / 3), SHARE * rtol ** (2 / 3)
        self.pace = np.zeros(start.shape)

    def error(self, step: Step, errors: Array, present: Array, beside: float) -> float:
        """The error over what is allowed, in the quantities that are `present`.

        Only if it is above the error `beside` it is it worth a closer look. That discounts
        what relaxes within the step, and then round-off, which stiff terms magnify.
        """
        error = self._measure(step, errors, present)
        if error > beside:
            error = min(error, self._measure(step, self._lasting(errors), present))
        tiny = np.abs(errors).sum() < MOST_NOISE * step.after.sum()
        if error > max(beside, 1 / NOISE_MARGIN) and tiny:
            noise = self._lasting(step.repeat() - errors)
            error /= 1 + NOISE_MARGIN * self._measure(step, noise, present)
        return error

    def accept(self, before: Array, after: Array, h: float) -> None:
        self.pace = (after - before) * (1 / h)

    def _lasting(self, errors: Array) -> Array:
        """The errors that outlast the step, and a little of those that do not."""
        lasting = errors.copy()
        self.implicit.solve(lasting)
        return lasting + STIFF_WEIGHT * errors

    def _measure(self, step: Step, errors: Array, present: Array) -> float:
        """Look in three ways, since a slow change can hide a quick one that is fainter.

        They are: at everything; at what is uneven, if all sites change nearly alike; and
        at the restless sites, where something feeds itself faster than a step can follow.
        """
        sums = [
            _by_site(
                step.before[rows], step.after[rows], self.pace[rows], errors[rows], step.h
            )
            for rows, there in zip(self.quantities, present, strict=True)
            if there
        ]
        if not sums:
            return 0.0
        restless = self.implicit.local.amplification / GAMMA > self.e_folds
        return _worst_view(np.array(sums), restless, self.share, self.e_folds)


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

    worst = _ratio(part, ROUND_OFF * part[SIZE], share, e_folds)
    floor = ROUND_OFF * whole[SIZE]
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
