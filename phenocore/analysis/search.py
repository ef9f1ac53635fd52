"""Finds a minimum of a sum of squares, by moving to a lower point until there is none.

Lower points are sought down the slope, by the Gauss-Newton method in a trust region. Where
a parameter has no steady slope, they are also sought on the far side of its plateau.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import permutations

import numpy as np
from numpy.linalg import norm

from .._support.checks import Array
from .sensitivity import Residuals, Sensitivity

MOVES = 500  # for each parameter, before giving up
SETTLED = 1e-7  # of the misfit: a step that promises less is not worth taking
DAMPING = 1e-4  # of each parameter's effect, so that no step runs along a level valley
KEPT = 0.01  # of its promise: a step that gains less went further than the slope holds
SHORTER = 3  # times: the next try after such a step
STRIDE, STRIDES = 1e3, 8  # a plateau is crossed by up to this many factors of this size
HALVINGS = 8  # of the last stride, to find the plateau's edge


def descend(here: Sensitivity, hasty: Callable[[Array], Residuals]) -> bool:
    """Move `here` to the lowest point that can be found, and say if it is a minimum.

    `hasty(point)` gives residuals with which to look far from that point. They may raise.
    """
    for _ in range(MOVES * here.point.size):
        lower, blocked = _down_the_slope(here, free=True)
        # One that acts in steps, or is about to fail, can spoil a move of the others.
        if not here.smooth.all():
            other, _ = _down_the_slope(here, free=here.smooth)
            found = [point for point in (lower, other) if point is not None]
            lower = min(found, key=lambda point: norm(here.residuals(point)), default=None)
        for alone in np.eye(here.point.size, dtype=bool):
            if lower is None and not alone.all():
                lower, _ = _down_the_slope(here, free=alone)
        if lower is None and not here.smooth.all():
            lower = _off_the_plateau(here, hasty(here.point))
        if lower is None:
            return not blocked
        here.move_to(lower)
    return False


def _down_the_slope(
    here: Sensitivity, free: bool | np.ndarray
) -> tuple[Array | None, bool]:
    """A lower point if there is one, and whether failed trials block the way down.

    The step of the `free` parameters is the best that the Jacobian foresees within a reach.
    The reach shrinks until some of that promise is kept, or it is not worth having.
    """
    jacobian, misfit = here.jacobian * free, norm(here.centre)
    if not np.isfinite(misfit + norm(jacobian)):  # too large to square
        return None, True
    reach, blocked = 0.9, False  # short of zero, where many models degenerate
    while True:
        step = _step(here, jacobian, reach)
        promise = misfit - norm(here.centre + jacobian @ step)
        if not promise > SETTLED * (misfit + here.clear):
            return None, blocked
        point = np.clip(here.point + step, *here.bounds)
        gain = misfit - norm(here.residuals(point))
        if gain > KEPT * promise:
            return point, False
        if promise > here.faint:
            blocked = not np.isfinite(gain)
        reach = np.abs(step / here.sizes).max() / SHORTER


def _step(here: Sensitivity, jacobian: Array, reach: float) -> Array:
    """The best step foreseen that moves no parameter by more than `reach` of its size.

    A penalty on its length keeps it so short (Levenberg's method). Mere limits would send a
    weak parameter all the way to its own, for next to no gain.
    """
    from scipy.optimize import brentq, lsq_linear

    effects = norm(jacobian, axis=0)
    units = np.where(effects > 0, effects, 1)
    room, target = (here.bounds - here.point) * units, np.append(-here.centre, 0 * units)
    weights = units * here.sizes

    def step(log_penalty: float) -> Array:
        damping = DAMPING + np.exp(log_penalty) / weights
        scale = np.hypot(1, damping)
        damped = np.vstack([jacobian / units, np.diag(damping)]) / scale
        found = lsq_linear(damped, target, tuple(room * scale), "bvls", tol=1e-15)
        return found.x / (units * scale)

    def excess(log_penalty: float) -> float:
        return np.abs(step(log_penalty) / here.sizes).max() - reach

    least = np.log(DAMPING**2 * weights.min())  # as good as none
    if excess(least) <= 0:
        return step(least)
    return step(brentq(excess, least, np.log(norm(here.centre) / reach), xtol=0.01))


def _off_the_plateau(here: Sensitivity, elsewhere: Residuals) -> Array | None:
    """A point far away that is lower by more than the solver's error, if there is one.

    Parameters with no steady slope go ever further up, down or in towards zero. Once that
    makes a difference, bisection finds where it began to. The nearest lower point is taken,
    since one further on may lie on another plateau.
    """
    level = np.flatnonzero(~here.smooth).tolist()
    # Each alone, and then together, since one may hide the effect of another.
    plans = [{k: way} for k in level for way in ("up", "down", "in")]
    plans += [{j: "up", k: "in"} for j, k in permutations(level, 2)]
    plans += [dict.fromkeys(level, way) for way in ("up", "in") if len(level) > 1]
    lower = None
    for plan in plans:
        same, changed, strides = 0.0, np.inf, 1.0
        while strides <= STRIDES and changed - same > 2.0**-HALVINGS:
            point, residuals = _moved(here, plan, STRIDE**strides), np.array(np.inf)
            with suppress(Exception):  # the point may be far from any that the user foresaw
                residuals = elsewhere(point)
            if norm(residuals) < norm(here.centre) - here.faint:
                lower = point
            if np.abs(residuals - here.centre).max() <= here.faint:
                same = strides
            else:
                changed = strides
            strides = min(same + 1, (same + changed) / 2)
        if lower is not None:
            break
    return lower


def _moved(here: Sensitivity, plan: dict[int, str], factor: float) -> Array:
    unit = np.where(here.treads > 0, here.treads, here.sizes)  # so as to miss no stair
    point, far = here.point.copy(), unit * (factor - 1)
    ends = {"up": point + far, "down": point - far, "in": point / factor}
    for k, way in plan.items():
        point[k] = ends[way][k]
    return np.clip(point, *here.bounds)
