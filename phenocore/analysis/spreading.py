"""The speed of a pulled front, from the equation linearised about empty space."""

import numpy as np

from .. import _checks as check
from ..grid import Grid
from ..lattice.rates import biased
from ..model import Model, evaluate, fault


def spreading_speed(model: Model, grid: Grid, e: float = 0) -> float:
    """The linear spreading speed towards +x: the speed of a pulled front.

    It is the least H(λ)/λ over λ > 0, where H(λ) is the growth rate of a sparse
    population whose density falls as exp(−λx). Pushed fronts, driven by the crowd behind
    the edge, are faster than this.

    Parameters
    ----------
    model
        The rules. Only their values at ρ = 0 matter.
    grid
        Gives the phenotype bins. Space is taken to be continuous and flat.
    e
        The environment far ahead of the front, taken to be constant.

    Raises
    ------
    ValueError
        If a sparse population does not grow, so that there is no pulled front.

    Examples
    --------
    >>> fisher = Model(motility=1, growth=lambda y, rho, e: 1 - rho)
    >>> round(spreading_speed(fisher, Grid((0, 1), dx=1, dy=1)), 6)
    2.0
    """
    from scipy.linalg import eigvalsh_tridiagonal
    from scipy.optimize import minimize_scalar

    check.instance("model", model, Model)
    check.instance("grid", grid, Grid)
    y, dy, ahead = grid.y, grid.dy, np.array([check.number("e", e)])
    if ahead[0] < 0:
        raise ValueError(f"e is a density, and cannot be negative ({e}).")
    if cause := fault(model, y, np.zeros((1, y.size)), ahead, dy):
        raise ValueError(f"In empty space with e={e}, {cause}.")

    def sparse(name: str, at: np.ndarray = y) -> np.ndarray:
        return np.broadcast_to(evaluate(model, name, at, np.zeros(1), ahead), at.shape)

    spread = sparse("phenotype_diffusion") / dy**2
    push = sparse("phenotype_drift", y[1:] - dy / 2) / dy
    up, down = biased(spread[:-1], -push), biased(spread[1:], push)
    leaving = np.append(up, 0) + np.append(0, down)
    motility, drift, growth = sparse("motility"), sparse("drift"), sparse("growth")

    def rate(steepness: float) -> float:
        # A tridiagonal matrix has the eigenvalues of this symmetric one.
        diagonal = growth - leaving + steepness * (steepness * motility - drift)
        top = (y.size - 1, y.size - 1)
        return eigvalsh_tridiagonal(diagonal, np.sqrt(up * down), "i", top)[0]

    if rate(0) <= 1e-13 * (leaving.max() + np.abs(growth).max()):
        raise ValueError(
            f"A sparse population of this model does not grow at e={e} (its rate is "
            f"{rate(0):.3g}), so it has no pulled front. A pushed front may still "
            "invade: measure it with solve and front_speed."
        )
    # H is convex with H(0) > 0, so H(λ)/λ has one minimum, perhaps at infinity.
    slowest = max(np.sqrt(motility.max() * rate(0)), np.abs(drift).max())
    if slowest == 0:
        return 0.0
    scale = rate(0) / slowest
    best = minimize_scalar(
        lambda s: rate(scale * np.exp(s)) / (scale * np.exp(s)),
        bounds=(-10, 25),
        method="bounded",
    )
    return float(best.fun)
