"""The paper's three applications, with the settings of its figures.

Each function returns a `Problem`. Besides its own parameters, it takes ``grid``, ``n0``,
``e0`` and any keyword of `Model`, which replace the paper's choice. The default is the
derived equation; ``sensing="midpoint"`` gives the one behind the published figures.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ._support import checks as check
from ._support.checks import Array
from .grid import Grid
from .model import Model
from .problem import Problem

__all__ = ["go_or_grow", "range_expansion", "t_cells"]


def range_expansion(
    allee: float | None = None,
    *,
    width: float = 5.0,
    grid: Grid | None = None,
    **changes: Any,
) -> Problem:
    """Identical cells, labelled by where they start, spread into empty space.

    The paper shows Fisher-KPP growth at t = 40, p* = 0.05 at t = 120 and p* = 0.45 at
    t = 1000.

    Parameters
    ----------
    allee
        The threshold p* in r = (1 − ρ)(ρ − p*), or None for r = 1 − ρ.
    width
        Length of the full region at the start. Labels rise across it.
    grid, **changes
        Replacements for the paper's grid, start or coefficients.

    Examples
    --------
    >>> range_expansion(allee=0.05, motility=2).model
    Model(motility=2, growth=f(y, rho, e), sensing='target')
    """
    grid = _grid(grid, length=100)
    if allee is None:
        model = Model(motility=1, growth=lambda y, rho, e: 1 - rho)
    else:
        threshold = check.number("allee", allee)
        model = Model(motility=1, growth=lambda y, rho, e: (1 - rho) * (rho - threshold))
    # Label j fills the j-th strip of the full region. n is its share of each site.
    nx, ny = grid.shape
    strips = np.linspace(0, check.positive("width", width) / grid.dx, ny + 1).round(9)
    shares = np.diff(np.clip(strips - np.arange(nx)[:, None], 0, 1), axis=1)
    return _problem(model, grid, shares / grid.dy, 0, changes)


def go_or_grow(
    rule: str = "cell",
    *,
    ecm: float = 0.5,
    capacity: float = 1.0,
    grid: Grid | None = None,
    **changes: Any,
) -> Problem:
    """Cells that either move and degrade (y = 0) or divide (y = 1) invade a matrix.

    The paper shows each rule at t = 30.

    Parameters
    ----------
    rule
        What pushes cells towards the motile phenotype: ``"cell"`` (other cells),
        ``"ecm"`` (the matrix) or ``"space"`` (both).
    ecm
        Density of the matrix ahead of the cells.
    capacity
        κ, the most that cells and matrix can fill. The cells start with a peak of κ.
    grid, **changes
        Replacements for the paper's grid, start or coefficients.

    Examples
    --------
    >>> go_or_grow("ecm", sensing="midpoint").grid.shape
    (251, 50)
    """
    grid, capacity = _grid(grid, length=25), check.positive("capacity", capacity)
    drifts = {
        "cell": lambda y, rho, e: 2 * rho / capacity - 1,
        "ecm": lambda y, rho, e: 2 * e / capacity - 1,
        "space": lambda y, rho, e: 2 * (rho + e) / capacity - 1,
    }
    check.choice("rule", rule, drifts)
    model = Model(
        motility=lambda y, rho, e: (1 - y) * (1 - (rho + e) / capacity),
        growth=lambda y, rho, e: y * (1 - (rho + e) / capacity),
        phenotype_drift=drifts[rule],
        phenotype_diffusion=1,
        degradation=lambda y, n: (1 - y) * n,
    )
    n0, e0 = _inoculum(grid, np.ones_like(grid.y), capacity, check.number("ecm", ecm))
    return _problem(model, grid, n0, e0, changes)


def t_cells(
    exhaustion: float = 0.5,
    *,
    k1: float | None = None,
    k2: float | None = None,
    division: float = 10.0,
    death: float = 1.0,
    toxicity: float = 10.0,
    cell_diffusion: float = 1.0,
    tumour: float = 0.5,
    tumour_growth: float = 0.1,
    tumour_diffusion: float = 1.0,
    capacity: float = 1.0,
    grid: Grid | None = None,
    **changes: Any,
) -> Problem:
    """T cells, fresh at y = 1 and exhausted at y = 0, attack a tumour.

    The tumour is the environment, e. The paper shows exhaustion rates of 0.1, 0.5 and 1
    at t = 50. Its ε is ``phenotype_diffusion``, which is 0.01.

    Parameters
    ----------
    exhaustion
        The value of both k₁ and k₂ in vᵖ = y (k₁ + k₂ e).
    k1, k2
        Either rate on its own, in place of `exhaustion`.
    division
        γ₁, the division rate of fresh cells.
    death
        γ₀, the death rate of exhausted cells.
    toxicity
        λ̄, the rate at which fresh cells kill the tumour.
    cell_diffusion
        Diffusivity of fresh T cells in empty space.
    tumour_diffusion
        Diffusivity of the tumour in empty space.
    tumour
        Density of the tumour ahead of the T cells.
    tumour_growth
        The tumour's growth rate.
    capacity
        κ, the most that T cells and tumour can fill. T cells start with a peak of κ.
    grid, **changes
        Replacements for the paper's grid, start or coefficients.

    Examples
    --------
    >>> float(t_cells(0.1, tumour=0.3).e0[-1])
    0.3
    """
    grid, capacity = _grid(grid, length=75), check.positive("capacity", capacity)
    exhaustion = check.number("exhaustion", exhaustion)
    alone = exhaustion if k1 is None else check.number("k1", k1)
    on_contact = exhaustion if k2 is None else check.number("k2", k2)

    def room(rho: Array, e: Array) -> Array:
        return 1 - (rho + e) / capacity

    model = Model(
        motility=lambda y, rho, e: cell_diffusion * y * room(rho, e),
        growth=lambda y, rho, e: y * (division * room(rho, e) + death) - death,
        phenotype_drift=lambda y, rho, e: y * (alone + on_contact * e),
        phenotype_diffusion=0.01,
        degradation=lambda y, n: toxicity * y * n,
        environment_motility=lambda rho, e: tumour_diffusion * room(rho, e),
        environment_growth=lambda rho, e: tumour_growth * room(rho, e),
    )
    fresh = np.exp(-100 * (grid.y - 1) ** 2)
    n0, e0 = _inoculum(grid, fresh, capacity, check.number("tumour", tumour))
    return _problem(model, grid, n0, e0, changes)


def _grid(grid: Grid | None, length: float) -> Grid:
    """The paper's sites are at 0, 0.1, ..., length, so the walls are half a site out."""
    if grid is None:
        return Grid((-0.05, length + 0.05), dx=0.1, dy=0.02)
    check.instance("grid", grid, Grid)
    return grid


def _inoculum(grid: Grid, mix: Array, peak: float, ahead: float) -> tuple[Array, Array]:
    """A narrow bump of cells at x = 0, with environment wherever they are scarce."""
    bump = np.exp(-100 * (grid.x**2 - np.min(grid.x**2)))
    n0 = peak * np.outer(bump, mix / (mix.sum() * grid.dy))
    return n0, np.where(bump > 0.001, 0, ahead)


def _problem(model: Model, grid: Grid, n0: Any, e0: Any, changes: dict) -> Problem:
    n0, e0 = changes.pop("n0", n0), changes.pop("e0", e0)
    return Problem(replace(model, **changes), grid, n0, e0)
