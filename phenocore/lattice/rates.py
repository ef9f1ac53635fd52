"""From a model to the rate at which each cell jumps, switches, divides and dies.

Internally a state is one integer array, counts[..., x, y], in which the environment is
an extra last phenotype.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks as check
from .._checks import Array
from ..grid import Grid
from ..model import TARGET_SHARE, Model, acts_in_empty_space, evaluate, has
from ..problem import Problem

Counts = NDArray[np.int64]

# Where each event takes a cell, as steps in (x, y).
MOVES = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}
EVENTS = (*MOVES, "divide", "die", "degrade")
# What a table holds for each site and phenotype. The first four enter a jump in space.
SPREAD, DRIFT, TAXIS, PRESSURE, UP, DOWN, GROWTH, OVERFULL = range(8)


def biased(spread: Any, push: Any) -> Any:
    """The rate of a jump, from D/Δ² and the velocity along the jump over Δ.

    It is spread + push/2 while that and the opposite jump's rate are both positive.
    Beyond that, cells jump only with the flow, as if D were |velocity| Δ/2.
    """
    return np.maximum(np.maximum(spread + push / 2, push), 0.0)


def felt(
    origin: Any, target: Any, shares: Any, way: int, more_cells: Any, more_e: Any
) -> tuple[Any, Any]:
    """The arguments of `biased` for a jump in space, `way` = ±1, from two table entries.

    `shares` holds the target's say in diffusion, drift, taxis and pressure, and whether
    the model has any of the last three.
    """
    s, d, t, p, directed = shares
    spread = s * target[SPREAD] + (1 - s) * origin[SPREAD]
    if not directed:
        return spread, 0.0
    push = -way * (d * target[DRIFT] + (1 - d) * origin[DRIFT])
    push = push + more_e * (t * target[TAXIS] + (1 - t) * origin[TAXIS])
    return spread, push - more_cells * (p * target[PRESSURE] + (1 - p) * origin[PRESSURE])


class Rates:
    """The lattice rules whose limit is a model's PDE.

    Call it with head counts, ``cells[..., x, y]`` and ``environment[..., x]``, for a
    dict of rates. ``left``, ``right``, ``up``, ``down``, ``divide`` and ``die`` are for
    one cell. ``degrade``, ``environment_left``, ``environment_right``,
    ``environment_divide`` and ``environment_die`` are for one element of environment.
    ``produce`` is for a whole site.

    A jump has rate D/Δ² ± v/2Δ. Where ``|v| Δ > 2 D``, one would be negative, so
    cells jump only with the drift, at rate ``|v|/Δ``: this adds ``|v| Δ/2 − D`` of
    diffusion. Cells divide at rate max(r, 0) and die at rate max(−r, 0). A diffusivity
    that is negative, as at an overfull site, counts as zero.

    Parameters
    ----------
    model, grid
        The rules and the lattice. The geometry must be a line.
    cells_per_site
        The head count at a site that stands for density 1.

    Examples
    --------
    >>> model = Model(motility=lambda y, rho, e: 1 - rho)
    >>> rates = Rates(model, Grid((0, 3), dx=1, dy=1), cells_per_site=4)
    >>> rates([[4], [1], [0]])["right"].ravel()
    array([0.75, 1.  , 0.  ])
    """

    def __init__(self, model: Model, grid: Grid, cells_per_site: float) -> None:
        check.instance("model", model, Model)
        check.instance("grid", grid, Grid)
        if grid.geometry != "line":
            raise ValueError(
                f"The lattice is a line, but the grid's geometry is {grid.geometry!r}. "
                "Use solve for a disc or a sphere."
            )
        self.model, self.grid, self._y = model, grid, grid.y
        self.cells_per_site = check.positive("cells_per_site", cells_per_site)
        share = TARGET_SHARE[model.sensing]
        directed = ("drift", "taxis", "pressure")
        self._shares = (
            share,
            *(
                share if acts_in_empty_space(model, name, grid.y) else 0.5
                for name in directed
            ),
            float(any(has(model, name) for name in directed)),
        )

    def __repr__(self) -> str:
        return f"Rates({self.model}, {self.grid}, cells_per_site={self.cells_per_site:g})"

    def __call__(self, cells: ArrayLike, environment: ArrayLike = 0) -> dict[str, Array]:
        """The rate of every event, in the state given."""
        cells = check.real_array("cells", cells)
        environment = check.real_array("environment", environment)
        if cells.shape[-2:] != self.grid.shape or cells.min() < 0:
            raise ValueError(f"cells must be head counts of shape {self.grid.shape}.")
        if environment.shape not in ((), cells.shape[:-1]) or environment.min() < 0:
            raise ValueError(
                f"environment must be head counts of shape {cells.shape[:-1]}."
            )
        rates, produce, _ = self._of(join(cells, environment))
        named = dict(zip(EVENTS, rates, strict=True))
        result = {name: named[name][..., :-1] for name in EVENTS[:-1]}
        for name in ("left", "right", "divide", "die"):
            result[f"environment_{name}"] = named[name][..., -1]
        return result | {"degrade": named["degrade"][..., -1], "produce": produce}

    def _of(self, counts: NDArray) -> tuple[Array, Array, bool]:
        """rates[event, ..., x, y], production by site, and whether any site is overfull."""
        cells, e = counts[..., :-1].sum(axis=-1), counts[..., -1]
        table = self._table(cells, e)
        rates = np.zeros((len(EVENTS), *counts.shape))
        lower, upper = table[..., :-1, :], table[..., 1:, :]
        more_cells, more_e = np.diff(cells)[..., None], np.diff(e)[..., None]
        rates[0, ..., 1:, :] = biased(
            *felt(upper, lower, self._shares, -1, -more_cells, -more_e)
        )
        rates[1, ..., :-1, :] = biased(
            *felt(lower, upper, self._shares, 1, more_cells, more_e)
        )
        rates[2], rates[3] = table[UP], table[DOWN]
        rates[4], rates[5] = np.maximum(table[GROWTH], 0), np.maximum(-table[GROWTH], 0)
        rates[6, ..., -1], produce = self._exchange(counts[..., :-1]).sum(axis=-1)
        return rates, produce, bool(table[OVERFULL].any())

    def _table(self, cells: NDArray, e: NDArray) -> Array:
        """table[entry, ..., y] for sites that hold these numbers of cells and elements."""
        model, dx, dy, size = self.model, self.grid.dx, self.grid.dy, self.cells_per_site
        site = (cells[..., None] / size, e[..., None] / size)
        table = np.zeros((8, *cells.shape, self._y.size + 1))
        for entry, name, unit in (
            (SPREAD, "motility", dx**2),
            (DRIFT, "drift", dx),
            (TAXIS, "taxis", size * dx**2),
            (PRESSURE, "pressure", size * dx**2),
            (UP, "phenotype_diffusion", dy**2),
            (DOWN, "phenotype_drift", dy),
            (GROWTH, "growth", 1),
        ):
            if has(model, name):
                table[entry, ..., :-1] = evaluate(model, name, self._y, *site) / unit
        table[SPREAD, ..., -1:] = evaluate(model, "environment_motility", *site) / dx**2
        table[GROWTH, ..., -1:] = evaluate(model, "environment_growth", *site)
        for entry in (SPREAD, PRESSURE, UP):
            if table[entry].min() < 0:
                table[OVERFULL] += table[entry] < -1e-12 * np.abs(table[entry]).max()
                np.maximum(table[entry], 0, out=table[entry])
        spread, push = table[UP], table[DOWN]
        table[UP], table[DOWN] = biased(spread, -push), biased(spread, push)
        table[UP, ..., -2] = table[DOWN, ..., 0] = 0
        return table

    def _exchange(self, cells: NDArray) -> Array:
        """Each bin's part in ``degrade`` and in ``produce``. NaN marks a negative one."""
        dy, size = self.grid.dy, self.cells_per_site
        n, parts = cells / (size * dy), np.empty((2, *cells.shape))
        parts[0] = evaluate(self.model, "degradation", self._y, n) * dy
        parts[1] = evaluate(self.model, "production", self._y, n) * dy * size
        parts[parts < 0] = np.nan
        return parts


def join(cells: NDArray, environment: NDArray) -> NDArray:
    """One array of counts, with the environment as the last phenotype."""
    extra = np.broadcast_to(environment, cells.shape[:-1])[..., None]
    return np.concatenate([cells, extra], axis=-1)


def head_counts(problem: Problem, cells_per_site: float) -> tuple[Counts, Counts]:
    """The start of a problem in whole numbers: ``cells[x, y]`` and ``environment[x]``.

    Each site gets the nearest whole number of cells, shared among the phenotypes as
    evenly as their densities allow, so a site with under half a cell starts empty. It is
    an error if that leaves no cells at all, and a warning if their number changes by 10%.

    Examples
    --------
    >>> problem = Problem(Model(), Grid((0, 2), dx=1, dy=0.5), n0=0.7, e0=0.3)
    >>> head_counts(problem, cells_per_site=10)
    (array([[4, 3],
           [4, 3]]), array([3, 3]))
    """
    check.instance("problem", problem, Problem)
    size = check.positive("cells_per_site", cells_per_site)
    exact = size * join(problem.n0 * problem.grid.dy, problem.e0)
    if exact.sum() > 1e15:
        raise ValueError(f"cells_per_site={size:g} gives over 1e15 cells: lower it.")
    # Rounding the running total keeps each site under any whole-number capacity.
    running = np.floor(np.cumsum(exact, axis=1) + 0.5 + 1e-9).astype(np.int64)
    counts = np.diff(running, axis=1, prepend=0)
    for name, part in (("n0", np.s_[:, :-1]), ("e0", np.s_[:, -1])):
        wanted, got = exact[part].sum(), counts[part].sum()
        found = f"At cells_per_site={size:g}, {name} is {wanted:.3g} in all, but rounds to"
        if wanted > 0 and got == 0 and name == "n0":
            raise ValueError(f"{found} no cells. Raise cells_per_site.")
        if abs(got - wanted) > 0.1 * wanted:
            warnings.warn(f"{found} {got}. Raise cells_per_site.", RuntimeWarning, 2)
    return counts[:, :-1], counts[:, -1]
