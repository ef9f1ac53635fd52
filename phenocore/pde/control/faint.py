"""Judges a step's error against the change that the step makes.

Near a steady state everything that happens is smaller than the usual tolerance. Steps
would grow without limit, and a long implicit step erases a small departure, even one that
should grow into a pattern. A slow change can hide a quick one that is fainter, so each
quantity is judged apart from the others, and so is the mix of phenotypes.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import inlined, kernel
from ..method.implicit import Implicit
from ..method.rosenbrock import GAMMA

# The error may be this fraction of the change, times rtol^(2/3). A departure then grows or
# decays by about E_FOLDS × rtol^(1/3) in a step.
SHARE, E_FOLDS = 0.15, 3.0
# A change that is keeping its course is a small part of a larger departure, and may have up
# to this many times more error.
STEADY_COURSE = 300.0
SMALL = 1e-2  # a relative change above this is well judged by the usual estimate
# Errors below these fractions of the state, and of the change, are lost in round-off.
ROUND_OFF, NOISE = 1e-13, 1e-10
# A step that follows something smooth has far less error than this fraction of its bend.
# One that has more is chasing noise, so the first of those floors is raised by RISE.
ROUGH, RISE, FALL = 0.1, 1.5, 0.7
BINDING = 0.05  # of the allowed error: more than this holds the next step back
STIFF_WEIGHT = 0.02  # of errors that die away at once, and so do not add up
# What is added up at each site. The bend is the change less that of the step before.
SIZE, CHANGE, BEND, ERROR = range(4)


class Step(NamedTuple):
    """The states at either end of a step, and its length."""

    before: Array
    after: Array
    h: float
    sizes: tuple[Array, Array]  # of each quantity at each site, before and after


class Faint:
    """Remembers the pace of the latest step and the level of noise, and judges the next."""

    def __init__(self, implicit: Implicit, rtol: float, regrows: list[str]) -> None:
        self.implicit, self.equation, self.regrows = implicit, implicit.equation, regrows
        self.e_folds, self.share = E_FOLDS * rtol ** (1 / 3), SHARE * rtol ** (2 / 3)
        self.pace = np.zeros(self.equation.shape)
        # For each quantity and then the mix; the second is for the step last judged.
        self.floors = np.full(len(self.equation.quantities) + 1, ROUND_OFF)
        self.chasing_noise = np.zeros(self.floors.shape, bool)

    def error(self, step: Step, errors: Array, present: Array, beside: float) -> float:
        """The error over what is allowed, in the quantities that are `present`.

        If it is above the error `beside` it, what relaxes within the step is discounted.
        """
        ratios, rough = self._judge(step, errors, present)
        if ratios.max() > beside:
            lasting = errors.copy()
            self.implicit.solve(lasting)
            lasting += STIFF_WEIGHT * errors
            ratios = np.minimum(ratios, self._judge(step, lasting, present)[0])
        self.chasing_noise = (rough > 0) & (ratios > max(beside, BINDING))
        return float(ratios.max())

    def accept(self, step: Step) -> None:
        self.pace = (step.after - step.before) * (1 / step.h)
        self.floors *= np.where(self.chasing_noise, RISE, FALL)
        self.floors = np.maximum(self.floors, ROUND_OFF)

    def _judge(self, step: Step, errors: Array, present: Array) -> Array:
        """Two rows, like `floors`: errors over what is allowed, and which are rough."""
        arrays = step.before, step.after, self.pace, errors
        parts = {
            k: tuple(array[rows] for array in arrays)
            for k, rows in enumerate(self.equation.quantities)
            if present[k]
        }
        # A mix can be unstable only if cells feel something that depends on it.
        if self.equation.rules.made_by_some and self.equation.bins > 1 and present[0]:
            parts[-1] = _less_common_growth(*parts[0])
        restless = self.implicit.local.amplification / GAMMA > self.e_folds
        found, cells_change = np.zeros((2, len(self.floors))), 0.0
        for k, (before, after, pace, wrong) in parts.items():
            if k == 0 and (
                moved := _plain_change(step.sizes[0][0], step.sizes[1][0], restless)
            ):
                cells_change = moved
                continue
            plain, uneven = _by_site(before, after, pace, wrong, step.h)
            if k == 0:
                cells_change = plain[CHANGE].sum() / plain[SIZE].sum()
            floor = self.floors[k] + self.share * cells_change * self._is_passive(k)
            found[:, k] = _worst_view(
                plain, uneven, restless, floor, self.share, self.e_folds
            )
        return found

    def _is_passive(self, k: int) -> bool:
        """Whether it is a field that cannot depart unless the cells do too."""
        if k <= 0 or (name := self.equation.evolving[k - 1]) in ("e", *self.regrows):
            return False
        slopes = self.implicit.slopes
        own = slopes.variables.index(name)
        return bool(slopes.reactions[own - slopes.sums, own].max() <= 0)


@kernel
def _plain_change(before: Array, after: Array, restless: Array) -> float:
    """The relative change in ρ, if it is too large and uneven for any view, or else 0."""
    change = after - before
    total, size = np.abs(change).sum(), np.maximum(before, after)
    large = np.abs(change).max() > SMALL * size.max()
    uneven = np.abs(change - change.mean()).sum() > 10 * SMALL * total
    still = (np.abs(change) <= SMALL / 10 * size) & (size > 0)
    hidden = np.logical_and(restless, still).any()
    return total / size.sum() if large and uneven and not hidden else 0.0


def _less_common_growth(before: Array, *changes: Array) -> tuple[Array, ...]:
    """A start, end, pace and error, with only the part of each that alters the mix."""
    mix = before / (before.sum(axis=0) + 1e-300)
    after, pace, errors = (values - mix * values.sum(axis=0) for values in changes)
    return before, before + after, pace, errors


@kernel
def _worst_view(
    plain: Array, uneven: Array, restless: Array, floor: float, share: float, e_folds: float
) -> tuple[float, bool]:
    """Look at one quantity's sums[kind, x] in three ways."""
    # The restless sites alone, where something feeds itself faster than a step can follow.
    part = np.zeros(len(plain))
    for i in range(len(restless)):
        if restless[i] and plain[CHANGE, i] <= SMALL / 10 * plain[SIZE, i]:
            for kind in range(len(plain)):
                part[kind] += plain[kind, i]
    worst = _ratio(part, floor * part[SIZE], share, e_folds)

    # All the sites, if none changes much.
    whole, ripple = plain.sum(axis=1), uneven.sum(axis=1)
    if plain[CHANGE].max() <= SMALL * plain[SIZE].max():
        worst = _worse(worst, _ratio(whole, floor * whole[SIZE], share, e_folds))

    # What is uneven, if all change nearly alike. A share of a ripple's height is allowed.
    if ripple[CHANGE] <= SMALL * whole[CHANGE]:
        least = floor * whole[SIZE] + NOISE * whole[CHANGE]
        least += share * e_folds * ripple[SIZE] / 2
        worst = _worse(worst, _ratio(ripple, least, share, e_folds))
    return worst


@inlined
def _worse(one: tuple[float, bool], other: tuple[float, bool]) -> tuple[float, bool]:
    return one if one[0] > other[0] else other


@inlined
def _ratio(sums: Array, floor: float, share: float, e_folds: float) -> tuple[float, bool]:
    """At a turning point there is no change, and the bend stands in for it."""
    course = min(e_folds * sums[CHANGE] / (sums[BEND] + 1e-300), STEADY_COURSE)
    scale = max(max(course, 1.0) * sums[CHANGE], sums[BEND] / e_folds / 2)
    return sums[ERROR] / (share * scale + floor + 1e-300), sums[ERROR] > ROUGH * sums[BEND]


@kernel
def _by_site(
    before: Array, after: Array, pace: Array, errors: Array, h: float
) -> tuple[Array, Array]:
    """sums[kind, x] over the rows, and the same for departures from each row's mean."""
    rows, nx = before.shape
    plain, uneven, signed = np.zeros((4, nx)), np.zeros((4, nx)), np.empty((4, nx))
    for j in range(rows):
        for i in range(nx):
            signed[SIZE, i] = max(before[j, i], after[j, i])
            signed[CHANGE, i] = after[j, i] - before[j, i]
            signed[BEND, i] = signed[CHANGE, i] - h * pace[j, i]
            signed[ERROR, i] = errors[j, i]
        for kind in range(4):
            values, sizes, departures, mean = signed[kind], plain[kind], uneven[kind], 0.0
            for i in range(nx):
                mean += values[i]
            mean /= nx
            for i in range(nx):
                sizes[i] += abs(values[i])
                departures[i] += abs(values[i] - mean)
    return plain, uneven
