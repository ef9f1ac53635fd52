"""The paper's numerical scheme, as printed: plain NumPy and SciPy's explicit RK45.

It shows where the published numbers come from, and is the benchmark's baseline. It is
slow, and it departs from the derived equation in three ways: the term in x is always
that of midpoint sensing, the limiter is not Koren's, and Dᵖ stands outside its
second difference. For your own work use `phenocore.solve`.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks as check
from ._support.checks import Array
from .errors import SolverError
from .grid import Grid
from .problem import Problem, require_room
from .rules.clock import Clock
from .rules.rule import Known
from .rules.terms import Rules
from .running.outputs import march
from .solution import Solution

check.installed("scipy", "phenocore.paper", "use phenocore.solve")
from scipy.integrate import RK45  # noqa: E402

__all__ = ["solve"]

_TERMS = ["motility", "phenotype_diffusion", "phenotype_drift", "growth", "degradation"]
_TERMS += ["environment_motility", "environment_growth", "mutation"]


def solve(
    problem: Problem,
    times: ArrayLike,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-12,
    progress: bool = True,
) -> Solution:
    """Solve a problem with the paper's scheme, whatever its ``sensing``.

    Parameters
    ----------
    problem, times, progress
        As for `phenocore.solve`. The scheme is for a line, and for the terms of the
        paper's three applications, with no named arguments.
    rtol, atol
        Tolerances of RK45. The defaults are those of the authors' code. SciPy's own,
        1e-3 and 1e-6, are cheaper but move the T cell front by 0.3%.

    Examples
    --------
    >>> import phenocore as pc
    >>> pc.paper.solve(pc.examples.range_expansion(), times=0.1).n.shape
    (1, 1001, 50)
    """
    check.instance("problem", problem, Problem)
    require_room(problem)
    clock, grid = Clock(problem.t0, times), problem.grid
    rules = Rules(problem.model)
    extra = [f"field {name!r}" for name in rules.fields]
    extra += [rule.name for rule in rules.all if rule.name not in _TERMS]
    extra += [f"{k} in {r.name}" for r in rules.all for k in r.reads[len(r.first) :]]
    if extra or grid.geometry != "line":
        lacking = extra[0] if extra else f"{grid.geometry} geometry"
        raise ValueError(f"The paper's scheme has no {lacking}: give problem to pc.solve.")
    tolerances = {
        "rtol": check.positive("rtol", rtol),
        "atol": check.positive("atol", atol),
    }
    start = partial(_Run, problem, rules, clock.end, tolerances)
    settings = {"method": "paper", **tolerances}
    return march(
        "paper.solve", problem, clock, settings, start, progress, advice="or use pc.solve"
    )


class _Run:
    """RK45 at work on one vector, which holds n[x, y] and then e."""

    def __init__(
        self, problem: Problem, rules: Rules, end: float, tolerances: dict
    ) -> None:
        self.rules, self.grid, self.t = rules, problem.grid, 0.0
        self.stats = {"evaluations": 0}
        start = np.concatenate([problem.n0.ravel(), problem.e0])
        self.method = RK45(self._rate, 0, start, end, **tolerances)

    def advance(self, output: float) -> None:
        if message := self.method.step():
            raise SolverError(self.t, f"{message} Try pc.solve, which finds the cause")
        self.t = self.method.t

    def at(self, time: float) -> Known:
        n, e = self._parts(self.method.dense_output()(time) if time else self.method.y)
        return {"n": n.T, "e": e.T}

    def _parts(self, state: Array) -> tuple[Array, Array]:
        sites = self.grid.shape[0]
        return state[:-sites].reshape(self.grid.shape), state[-sites:, None]

    def _rate(self, time: float, state: Array) -> Array:
        self.stats["evaluations"] += 1
        return np.concatenate(
            _change(self.rules, self.grid, *self._parts(state)), axis=None
        )


def _change(rules: Rules, grid: Grid, n: Array, e: Array) -> tuple[Array, Array]:
    """Time derivatives of n[x, y] and of the column e[x, 1]."""
    y, dx, dy = grid.y[None], grid.dx, grid.dy
    rho = n.sum(axis=1, keepdims=True) * dy
    known = {"y": y, "n": n, "rho": rho, "e": e}

    dn, de = rules["growth"](known) * n, np.zeros_like(e)
    if rules["motility"]:
        _add_diffusion(dn, rules["motility"](known), n, dx)
    if rules["phenotype_diffusion"]:
        curvature = np.zeros_like(n)
        _add_diffusion(curvature.T, np.array(1.0), n.T, dy)
        dn += rules["phenotype_diffusion"](known) * curvature
    if rules["phenotype_drift"] and y.size > 1:
        drift = rules["phenotype_drift"](known | {"y": y[:, 1:] - dy / 2})
        flux = drift / dy * _face_values(n, drift)
        dn[:, :-1] += flux
        dn[:, 1:] -= flux

    if rules["degradation"]:
        nu = np.broadcast_to(rules["degradation"](known), n.shape)
        de -= e * nu.sum(axis=1, keepdims=True) * dy
    if rules["environment_motility"]:
        _add_diffusion(de, rules["environment_motility"](known), e, dx)
    if rules["environment_growth"]:
        de += rules["environment_growth"](known) * e
    return dn, de


def _add_diffusion(change: Array, diffusivity: Array, u: Array, step: float) -> None:
    """Add (D u′)′ along the first axis, with D averaged on faces and closed ends."""
    if diffusivity.ndim == 2 and len(diffusivity) > 1:
        diffusivity = (diffusivity[1:] + diffusivity[:-1]) / 2
    flux = diffusivity / step**2 * (u[1:] - u[:-1])
    change[:-1] += flux
    change[1:] -= flux


def _face_values(n: Array, drift: Array) -> Array:
    """n between bins j and j + 1: from j if the drift is positive, as printed."""
    forward = n[:, 1:] - n[:, :-1]
    # The neighbouring difference on the side that n is taken from; none beyond a wall.
    padded = np.pad(forward, ((0, 0), (1, 1)), constant_values=np.nan)
    with np.errstate(all="ignore"):
        ratio = forward / np.where(drift > 0, padded[:, :-2], padded[:, 2:])
        limiter = np.clip(np.minimum(2 * ratio, (1 + 2 * ratio) / 3), 0, 2)
    limiter[~np.isfinite(ratio)] = 0
    correction = limiter * forward / 2
    return np.where(drift > 0, n[:, :-1] + correction, n[:, 1:] - correction)
