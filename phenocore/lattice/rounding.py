"""Rounds the start of a problem to whole numbers of cells."""

import numpy as np
from numpy.typing import NDArray

from .._support import checks as check
from .._support.checks import Array
from ..problem import Problem
from .transitions import Counts, Transitions, join

DIGITS = 22


def head_counts(problem: Problem, cells_per_site: float) -> tuple[Counts, Counts]:
    """The start of a problem in whole numbers: ``cells[x, y]`` and ``environment[x]``.

    Every count is rounded up or down. So is each site's total, and each phenotype's total
    up to any x: a thinly spread phenotype keeps its number and its rough place. No site is
    rounded up past a capacity. It is an error if no cells are left at all, and a warning
    if their number changes by 10%.

    Examples
    --------
    >>> import phenocore as pc
    >>> grid = pc.Grid((0, 2), dx=1, dy=0.5)
    >>> problem = pc.Problem(pc.Model(), grid, n0=0.7, e0=0.3)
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


def round_table(exact: Array) -> Counts:
    """Round up or down every entry, and every running total of a row or of a column.

    The binary digits of the entries are cleared one at a time, from the last. Entries that
    have the digit are paired off along each row and along each column, and in each pair one
    goes up and the other down. A running total then moves by at most half the next digit,
    and so by less than 1 in all.
    """
    # A last row makes each column whole. The columns' totals go whichever way it does not,
    # so its errors count most, and those totals mostly go to the nearest whole number.
    exact = np.vstack([exact, -exact.sum(axis=0) % 1])
    weights = np.append(np.ones(len(exact) - 1), len(exact) * exact.shape[1])
    whole = np.floor(exact + 1e-9)
    wanted = np.maximum(exact - whole, 0) * 2**DIGITS
    parts = np.diff(np.rint(np.cumsum(wanted, axis=1)), axis=1, prepend=0).astype(np.int64)
    for digit in range(DIGITS):
        rows, columns = odd = np.nonzero(parts >> digit & 1)
        if rows.size:
            pairs = np.hstack([_pairs(rows), _pairs(columns)])
            shortfalls = (wanted[odd] - parts[odd]) * weights[rows]
            parts[odd] += _ups_and_downs(pairs, shortfalls) << digit
    return (whole.astype(np.int64) + (parts >> DIGITS))[:-1]


def _pairs(groups: Counts) -> Counts:
    """[2, pair] of neighbours in each group, and then of those that groups leave over."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    over = (np.cumsum(sizes) - 1)[sizes % 2 == 1]
    order = np.concatenate([np.delete(order, over), order[over]])
    return order[: order.size // 2 * 2].reshape(-1, 2).T


def _ups_and_downs(pairs: Counts, shortfalls: Array) -> Counts:
    """+1 or −1 for each entry, opposite in every pair, and otherwise as the errors ask."""
    # Node k is "entry k goes up", and size + k is "it goes down". Links force each other.
    size = shortfalls.size
    links = np.c_[pairs, pairs[::-1]]
    links[1] += size
    choices = np.arange(2 * size)  # each becomes the lowest node that it is joined to
    while np.ptp(ends := choices[links], axis=0).any():
        np.minimum.at(choices, np.maximum(*ends), np.minimum(*ends))
        choices = choices[choices]
    gains = np.bincount(choices, np.concatenate([shortfalls, -shortfalls])).round(3)
    up, down = choices.reshape(2, size)
    return np.where((gains[up] > 0) | ((gains[up] == 0) & (up < down)), 1, -1)
