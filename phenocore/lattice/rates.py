"""A model and its start as a user sees them on the lattice: rates and head counts."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support import checks as check
from .._support.checks import Array
from ..grid import Grid
from ..model import Model
from ..problem import Problem
from .rounding import round_table
from .transitions import MOVES, Counts, Transitions, join


class Rates:
    """The lattice rules whose limit is a model's PDE.

    Call it with head counts, ``cells[..., x, y]`` and ``environment[..., x]``, for a
    dict of rates. ``left``, ``right``, ``up``, ``down``, ``divide`` and ``die`` are for
    one cell. ``degrade``, ``environment_left``, ``environment_right``,
    ``environment_divide`` and ``environment_die`` are for one element of environment.
    ``produce`` is for a whole site. A model with ``source`` also has ``arrive``, for a
    whole bin. One with ``switching`` has ``switch[..., x, y, to]``, for one cell, and one
    with ``offspring`` has ``daughters[..., x, y, to]``, the chances for each daughter of a
    ``division``. If the rules read them, give the call ``t`` and ``fields`` as keywords.

    A jump has rate D/Δ² ± v/2Δ. Where ``|v| Δ > 2 D``, one would be negative, so
    cells jump only with the drift, at rate ``|v|/Δ``: this adds ``|v| Δ/2 − D`` of
    diffusion. Cells divide at rate b + max(r, 0) and die at rate d + max(−r, 0). A
    diffusivity or rate that is negative, as at an overfull site, counts as zero.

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
        self._transitions = Transitions(model, grid, cells_per_site)
        self.model, self.grid, self.cells_per_site = model, grid, self._transitions.size

    def __repr__(self) -> str:
        return f"Rates({self.model}, {self.grid}, cells_per_site={self.cells_per_site:g})"

    def __call__(
        self,
        cells: ArrayLike,
        environment: ArrayLike = 0,
        *,
        t: float = 0,
        fields: Mapping[str, ArrayLike] | None = None,
    ) -> dict[str, Array]:
        """The rate of every event, in the state given."""
        cells = check.real_array("cells", cells)
        if cells.shape[-2:] != self.grid.shape or not cells.min() >= 0:
            raise ValueError(f"cells must be head counts of shape {self.grid.shape}.")
        given, sites = check.fields(fields, self.model.fields), cells.shape[:-1]
        if missing := [name for name in self.model.fields if name not in given]:
            raise ValueError(f"fields must give the values of {missing}.")

        def by_site(name: str, values: ArrayLike) -> Array:
            values = check.real_array(name, values)
            if values.shape not in ((), sites) or not values.min() >= 0:
                raise ValueError(f"{name} must be of shape {sites}, and not negative.")
            return np.broadcast_to(values, sites)

        transitions, rules = self._transitions, self._transitions.rules
        counts = join(cells, by_site("environment", environment))
        rows = [by_site(f"fields[{k!r}]", given[k]).ravel() for k in self.model.fields]
        known = transitions.observe(counts, check.number("t", t), rows)
        rules.insist(known)
        table = transitions.rates(known)
        table["divide"] += table["branch"]
        result = {name: table[name][:, :-1] for name in (*MOVES, "divide", "die")}
        for name in ("left", "right", "divide", "die"):
            result[f"environment_{name}"] = table[name][:, -1]
        result |= {"degrade": table["degrade"][:, -1], "produce": table["arrive"][:, -1]}
        if rules["source"]:
            result["arrive"] = table["arrive"][:, :-1]
        if rules["switching"]:
            result["switch"] = table["switching"]
        if rules["offspring"]:
            result["daughters"] = transitions.daughters(known)
        # From one row of sites to the shape given. What all sites share is repeated.
        return {name: np.resize(v, sites + v.shape[1:]) for name, v in result.items()}


def head_counts(problem: Problem, cells_per_site: float) -> tuple[Counts, Counts]:
    """The start of a problem in whole numbers: ``cells[x, y]`` and ``environment[x]``.

    Every count is rounded up or down. So is each site's total, and each phenotype's total
    up to any x: a thinly spread phenotype keeps its number and its rough place. No site is
    rounded up past a capacity. It is an error if no cells are left at all, and a warning
    if their number changes by 10%.

    Examples
    --------
    >>> problem = Problem(Model(), Grid((0, 2), dx=1, dy=0.5), n0=0.7, e0=0.3)
    >>> head_counts(problem, cells_per_site=10)
    (array([[4, 3],
           [3, 4]]), array([3, 3]))
    """
    check.instance("problem", problem, Problem)
    size = check.positive("cells_per_site", cells_per_site)
    exact = size * join(problem.n0 * problem.grid.dy, problem.e0)
    if exact.sum() > 1e15:
        raise ValueError(f"cells_per_site={size:g} gives over 1e15 cells: lower it.")
    counts, kept = round_table(exact), exact.copy()
    # A capacity need not be a whole number. Sites that pass it are rounded down instead.
    while (full := _overfull(problem, size, counts, kept)).any():
        cells = kept[full, :-1].sum(axis=1, keepdims=True)
        kept[full, :-1] *= np.floor(cells + 1e-9) / np.maximum(cells, 1e-300)
        kept[full, -1] = np.floor(kept[full, -1] + 1e-9)
        counts = round_table(kept)
    for name, part in (("n0", np.s_[:, :-1]), ("e0", np.s_[:, -1])):
        wanted, got = exact[part].sum(), counts[part].sum()
        found = f"At cells_per_site={size:g}, {name} is {wanted:.3g} in all, but rounds to"
        if wanted > 0 and got == 0 and name == "n0":
            raise ValueError(f"{found} no cells. Raise cells_per_site.")
        if abs(got - wanted) > 0.1 * wanted:
            check.warn(f"{found} {got}. Raise cells_per_site.")
    return counts[:, :-1], counts[:, -1]


def _overfull(problem: Problem, size: float, counts: Counts, exact: Array) -> NDArray:
    """The sites at which rounding up has made a rate negative."""
    surplus = counts - exact
    up = (surplus[:, :-1].sum(axis=1) > 1e-6) | (surplus[:, -1] > 1e-6)
    if not up.any() or problem.grid.geometry != "line":
        return np.zeros_like(up)
    transitions = Transitions(problem.model, problem.grid, size)
    with np.errstate(all="ignore"):
        table = transitions.at_sites(
            transitions.observe(counts, problem.t0, [*problem.fields.values()])
        )
    return up & table["overfull"].any(axis=1)
