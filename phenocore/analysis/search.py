"""Finds a minimum of a sum of squares, and makes sure that it is one.

SciPy descends until its progress is slow. That can happen far from a minimum: on a plateau,
or when a parameter is on the wrong scale. So its answer is challenged with other points,
and the descent begins again from any that is lower.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np

from .._support.checks import Array
from .sensitivity import MIMICKED, Sensitivity

Residuals = Callable[[Array], Array]

ROUNDS = 10  # of descent and challenge, before giving up
RESCALE = 10  # a descent that ends this many times off its scale is made again from there
STRIDE, STRIDES = 1e3, 8  # a plateau is crossed by up to this many factors of this size
HALVINGS = 8  # of the last stride, to find the plateau's edge
UP, DOWN, SHRINK = 1, -1, 0  # the ways to move a parameter; the last is towards zero


def minimum(
    slopes: Sensitivity, start: Array, hasty: Callable[[Array], Residuals]
) -> tuple[Array, bool]:
    """The lowest point found, and whether it is a minimum.

    `hasty(point)` gives the residuals with which to challenge that point. They may raise.
    """
    best, scale = start, slopes.reach
    for _ in range(ROUNDS):
        best, settled = _descend(slopes, best, scale)
        sizes = np.where(slopes.felt, np.maximum(np.abs(best), slopes.nudges), scale)
        if (sizes > RESCALE * scale).any() or (RESCALE * sizes < scale).any():
            scale = np.where(sizes > 0, sizes, scale)
            best, settled = _descend(slopes, best, scale)
        # A parameter that acts in steps stops the others early.
        smooth = slopes.felt & (slopes.treads == 0)
        if smooth.any() and not smooth.all():
            best, settled = _descend(slopes, best, scale, smooth)

        challenge = Challenge(slopes, best, hasty(best))
        lower = next(challenge.lower_points(), None)
        if lower is None:
            return best, settled and not challenge.blocked
        best, scale = lower, np.where(lower != best, np.abs(lower - best), scale)
        scale = np.where(best != 0, np.minimum(scale, np.abs(best)), scale)
    return best, False


def _descend(
    slopes: Sensitivity, start: Array, scale: Array, free: Any = np.s_[:]
) -> tuple[Array, bool]:
    """Where SciPy takes the `free` parameters, and whether it stopped of its own accord."""
    from scipy.optimize import least_squares

    # It sizes its first step from the start's distance to zero, so that is made 1.
    def point(scaled: Array) -> Array:
        values = start.copy()
        values[free] += (scaled - 1) * scale[free]
        return np.clip(values, *slopes.bounds)

    found = least_squares(
        lambda scaled: slopes.residuals(point(scaled)),
        np.ones_like(start)[free],
        lambda scaled: (slopes(point(scaled)) * scale)[:, free],
        tuple((1 + (slopes.bounds - start) / scale)[:, free]),
        ftol=1e-6,
        xtol=1e-6,
        gtol=1e-12,
    )
    return point(found.x), bool(found.success)


class Challenge:
    """Looks for a point that fits better than `best`, by more than the solver's error.

    Afterwards, `blocked` says if the way down leads only to points that cannot be solved.
    """

    def __init__(self, slopes: Sensitivity, best: Array, elsewhere: Residuals) -> None:
        self.slopes, self.best, self.elsewhere = slopes, best, elsewhere
        self.blocked = False
        self.jacobian, self.residuals = slopes(best), slopes.centre
        self.to_beat = np.linalg.norm(self.residuals) - slopes.faint

    def lower_points(self) -> Iterator[Array]:
        yield from self._down_the_slope()
        slopes = self.slopes
        level = np.abs(self.jacobian).max(axis=0) * slopes.nudges <= slopes.faint
        level = np.flatnonzero(level | (slopes.treads > 0) | ~slopes.felt).tolist()
        # Each alone, and then together, since one may hide the effect of another.
        plans = [{k: way} for k in level for way in (UP, DOWN, SHRINK)]
        plans += [{j: UP, k: SHRINK} for j, k in permutations(level, 2)]
        plans += [dict.fromkeys(level, way) for way in (UP, SHRINK) if len(level) > 1]
        for plan in plans:
            yield from self._off_the_plateau(plan)

    def _down_the_slope(self) -> Iterator[Array]:
        """Along the Gauss-Newton step, for as long as that promises to be lower."""
        from scipy.optimize import lsq_linear

        effects = np.linalg.norm(self.jacobian, axis=0)
        units = np.where(effects > 0, effects, 1)
        damped = np.vstack([self.jacobian / units, MIMICKED * np.eye(units.size)])
        target = np.append(-self.residuals, 0 * units)
        room = (self.slopes.bounds - self.best) * units
        step = lsq_linear(damped, target, tuple(room), "bvls").x / units
        while np.linalg.norm(self.residuals + self.jacobian @ step) < self.to_beat:
            point, residuals = self._try(step)
            self.blocked = not np.isfinite(residuals).all()
            if np.linalg.norm(residuals) < self.to_beat:
                yield point
            step = step / 4

    def _off_the_plateau(self, plan: dict[int, int]) -> Iterator[Array]:
        """Move parameters ever further, each its own way, and find where that matters."""
        size = np.where(self.slopes.nudges > 0, self.slopes.nudges, self.slopes.reach)
        same, changed, strides, last = 0.0, np.inf, 1.0, self.best
        while strides <= STRIDES and changed - same > 2.0**-HALVINGS:
            factor, move = STRIDE**strides, np.zeros(size.size)
            for k, way in plan.items():
                shrinking = self.best[k] * (1 / factor - 1)
                move[k] = shrinking if way == SHRINK else way * size[k] * (factor - 1)
            point = np.clip(self.best + move, *self.slopes.bounds)
            if changed == np.inf and np.array_equal(point, last):
                return  # at a bound
            last, residuals = self._try(move)
            rise = np.linalg.norm(residuals) - np.linalg.norm(self.residuals)
            if rise < -self.slopes.faint:
                yield last
            if abs(rise) <= self.slopes.faint:
                same = strides
            else:
                changed = strides
            strides = min(same + 1, (same + changed) / 2)

    def _try(self, move: Array) -> tuple[Array, Array]:
        point = np.clip(self.best + move, *self.slopes.bounds)
        with suppress(Exception):  # the point may be far from any that the user foresaw
            return point, self.elsewhere(point)
        return point, np.full_like(self.residuals, np.inf)
