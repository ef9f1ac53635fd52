"""The paper's numerical scheme, as printed: plain NumPy and SciPy's explicit RK45.

It shows where the published numbers come from, and is the benchmark's baseline. It is
slow, and it departs from the derived equation in three ways: the term in x is always
that of midpoint sensing, the limiter takes the downwind side, and Dᵖ stands outside its
second difference. For your own work use `phenocore.solve`.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from . import _checks as check
from ._checks import Array
from ._progress import progress_bar
from .errors import SolverError
from .model import evaluate, has
from .problem import Problem
from .solution import Solution, allocate

__all__ = ["solve"]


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
        As for `phenocore.solve`. The scheme is for a line, with no drift in space,
        taxis, pressure or production.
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
    t, grid = check.output_times(times), problem.grid
    extra = [
        k for k in ("drift", "taxis", "pressure", "production") if has(problem.model, k)
    ]
    if extra or grid.geometry != "line":
        lacking = extra[0] if extra else f"{grid.geometry} geometry"
        raise ValueError(f"The paper's scheme has no {lacking}: give problem to pc.solve.")
    tolerances = {
        "rtol": check.positive("rtol", rtol),
        "atol": check.positive("atol", atol),
    }
    n, e = allocate(grid, t)
    n[0], e[0] = problem.n0, problem.e0
    size, stats, reached = problem.n0.size, {"evaluations": 0}, 0.0

    def change(time: float, state: Array) -> Array:
        nonlocal reached
        reached = time
        report(time)
        stats["evaluations"] += 1
        dn, de = _change(problem, state[:size].reshape(grid.shape), state[size:, None])
        return np.concatenate([dn.ravel(), de.ravel()])

    if t[-1] > 0:
        with progress_bar("paper.solve", t[-1], progress) as report:
            start = np.concatenate([problem.n0.ravel(), problem.e0])
            run = solve_ivp(
                change, (0, t[-1]), start, "RK45", t, dense_output=False, **tolerances
            )
        if not run.success:
            raise SolverError(reached, f"{run.message} Try pc.solve, which finds the cause")
        n[:], e[:] = run.y[:size].T.reshape(n.shape), run.y[size:].T
    return Solution(grid, t, n, e, {"method": "paper", **tolerances}, stats)


def _change(problem: Problem, n: Array, e: Array) -> tuple[Array, Array]:
    """Time derivatives of n[x, y] and of the column e[x, 1]."""
    model, grid = problem.model, problem.grid
    y, dx, dy = grid.y[None], grid.dx, grid.dy
    rho = n.sum(axis=1, keepdims=True) * dy

    dn, de = evaluate(model, "growth", y, rho, e) * n, np.zeros_like(e)
    if has(model, "motility"):
        _add_diffusion(dn, evaluate(model, "motility", y, rho, e), n, dx)
    if has(model, "phenotype_diffusion"):
        curvature = np.zeros_like(n)
        _add_diffusion(curvature.T, np.array(1.0), n.T, dy)
        dn += evaluate(model, "phenotype_diffusion", y, rho, e) * curvature
    if has(model, "phenotype_drift") and y.size > 1:
        drift = evaluate(model, "phenotype_drift", y[:, 1:] - dy / 2, rho, e)
        flux = drift / dy * _face_values(n, drift)
        dn[:, :-1] += flux
        dn[:, 1:] -= flux

    if has(model, "degradation"):
        nu = np.broadcast_to(evaluate(model, "degradation", y, n), n.shape)
        de -= e * nu.sum(axis=1, keepdims=True) * dy
    if has(model, "environment_motility"):
        _add_diffusion(de, evaluate(model, "environment_motility", rho, e), e, dx)
    if has(model, "environment_growth"):
        de += evaluate(model, "environment_growth", rho, e) * e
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
