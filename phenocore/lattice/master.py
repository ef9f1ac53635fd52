"""The master equation of a lattice small enough to list its states."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Array
from ..problem import Problem, require_room
from ..solution import Solution
from .rounding import head_counts
from .transitions import (
    EVENTS,
    LANDINGS,
    Counts,
    Table,
    Transitions,
    carry_out,
    destinations,
    join,
)


class MasterEquation:
    """dp/dt = Q p, for the probability p of every state that the start can reach.

    Parameters
    ----------
    problem, cells_per_site
        As for `simulate` with ``method="exact"``.
    max_per_site
        The most cells, or elements of environment, that a site may hold when they can
        multiply. The default is `cells_per_site`, or the start's largest if more.
    max_states
        Refuse at once if there could be more states than this.

    Attributes
    ----------
    cells : ndarray
        Head counts, ``[state, x, y]``. State 0 is the start.
    environment : ndarray
        Head counts, ``[state, x]``.
    generator : scipy.sparse.csc_array
        Q. ``Q[a, b]`` is the rate of going from state b to state a.

    Examples
    --------
    >>> import phenocore as pc
    >>> grid = pc.Grid((0, 2), dx=1, dy=1)
    >>> walker = pc.Problem(pc.Model(motility=1), grid, n0=[[1], [0]])
    >>> master = MasterEquation(walker, cells_per_site=1)
    >>> master.distribution([0, 20]).round(3)
    array([[1. , 0. ],
           [0.5, 0.5]])
    """

    _t0 = 0.0  # for older pickles, which have none

    def __init__(
        self,
        problem: Problem,
        cells_per_site: float,
        *,
        max_per_site: int | None = None,
        max_states: int = 200_000,
    ) -> None:
        check.installed("scipy", "MasterEquation", "average many runs of simulate")
        start = join(*head_counts(problem, cells_per_site))
        require_room(problem)
        self._t0 = problem.t0
        self._transitions = Transitions(problem.model, problem.grid, cells_per_site)
        self._transitions.require_counts_alone("The master equation")
        given = cells_per_site if max_per_site is None else max_per_site
        self._most = max(int(check.positive("max_per_site", given)), 1)
        most_cells, most_e, digits = self._size(start)
        if digits > math.log10(check.positive("max_states", max_states)):
            size = f"{10**digits:,.0f}" if digits < 12 else f"10^{digits:.0f}"
            raise ValueError(
                f"This lattice has up to {size} states, more than max_states = "
                f"{max_states:,}. Use fewer sites, bins or cells_per_site, or simulate."
            )
        self._numbers = {start.tobytes(): 0}
        states, self.generator = self._explore(start, most_cells, most_e)
        self.cells, self.environment = states[..., :-1], states[..., -1]

    def __setstate__(self, state: dict) -> None:
        if "_rates" in state:  # as in the oldest pickles
            state["_transitions"] = state["_rates"]._transitions
        self.__dict__ = state

    def __repr__(self) -> str:
        return f"MasterEquation({len(self.cells):,} states)"

    def distribution(self, times: ArrayLike) -> Array:
        """The exact probabilities ``p[t, state]``, from the matrix exponential.

        Raises
        ------
        ValueError
            If the chance that a site has passed `max_per_site` exceeds 1e-6.
        """
        from scipy.sparse.linalg import expm_multiply

        t = check.output_times(times, self._t0)
        fastest = float(-self.generator.diagonal().min())
        # Some products with the matrix for each event, at a generous speed.
        if excess := check.too_long(
            fastest * (t[-1] - self._t0) * (1e-5 + 1e-9 * self.generator.nnz)
        ):
            raise ValueError(
                f"Reaching t = {check.when(t[-1])} {excess}. Events come at rates of up "
                f"to {fastest:.2g}: check that rates, grid and times share units."
            )
        p = np.zeros((t.size + 1, len(self.cells)))
        p[0, 0] = 1
        for k, interval in enumerate(np.diff(t, prepend=self._t0)):
            p[k + 1] = expm_multiply(interval * self.generator, p[k])
        if (lost := 1 - p[-1].sum()) > 1e-6:
            raise ValueError(
                f"By t = {check.when(t[-1])}, a site has passed max_per_site = "
                f"{self._most} with probability {lost:.2g}. Raise max_per_site."
            )
        return p[1:]

    def index(self, solution: Solution) -> Counts:
        """The state of a simulation at each of its times, or −1 if it is not listed."""
        check.instance("solution", solution, Solution)
        densities = join(solution.n * solution.grid.dy, solution.e)
        counts = np.rint(densities * self._transitions.size).astype(np.int64)
        return np.array([self._numbers.get(state.tobytes(), -1) for state in counts])

    def _size(self, start: Counts) -> tuple[int, int, float]:
        """The most cells and elements at a site, and log₁₀ of a bound on the states."""
        rules, (nx, ny) = self._transitions.rules, self._transitions.grid.shape

        def ways(items: int, boxes: int) -> float:
            """log₁₀ of the ways to put at most `items` into `boxes`."""
            terms = math.lgamma(items + boxes + 1) - math.lgamma(items + 1)
            return (terms - math.lgamma(boxes + 1)) / math.log(10)

        cells, e = start[:, :-1].sum(axis=1), start[:, -1]
        most_cells, most_e = cells.sum(), e.sum()
        if rules["growth"] or rules["division"] or rules["source"]:
            most_cells = max(self._most, cells.max())
            digits = nx * ways(most_cells, ny)
        else:
            digits = ways(most_cells, nx * ny - 1)
        if rules["production"] or (e.any() and rules["environment_growth"]):
            most_e = max(self._most, e.max())
            digits += nx * ways(most_e, 1)
        elif rules["environment_motility"]:
            digits += ways(most_e, nx - 1 + bool(rules["degradation"]))
        elif rules["degradation"]:
            digits += np.log10(e + 1).sum()
        return most_cells, most_e, digits - 1e-12

    def _explore(self, start: Counts, most_cells: int, most_e: int) -> tuple[Counts, Any]:
        """Number the states, nearest to the start first, and return them and Q."""
        from scipy import sparse

        states, entries, done = [start], [(0, 0, 0.0)], 0
        while done < len(states):
            batch = np.array(states[done:])
            for sources, targets, rates in self._moves(batch):
                inside = targets[..., :-1].sum(axis=-1) <= most_cells
                inside &= targets[..., -1] <= most_e
                for source, target, rate, kept in zip(
                    sources + done, targets, rates, inside.all(axis=1), strict=True
                ):
                    entries.append((source, source, -rate))
                    if kept:
                        number = self._numbers.setdefault(target.tobytes(), len(states))
                        if number == len(states):
                            states.append(target)
                        entries.append((number, source, rate))
            done += len(batch)
        rows, columns, values = zip(*entries, strict=True)
        return np.array(states), sparse.csc_array((values, (rows, columns)), (done, done))

    def _totals(self, batch: Counts) -> Table:
        """The table of rates, but for whole bins, and with "offspring" for any daughter."""
        transitions, counts = self._transitions, np.concatenate(batch)
        with np.errstate(all="ignore"):
            known = transitions.observe(batch)
            table = transitions.rates(known)
            table |= {name: np.where(counts, counts * table[name], 0) for name in EVENTS}
        if not np.isfinite([table[name] for name in (*EVENTS, "arrive")]).all():
            transitions.rules.insist(known)
            raise ValueError(
                "A rate of problem is NaN or negative in a state that it reaches."
            )
        if table["branch"].any():
            table["offspring"] = transitions.daughters(known)
        return table

    def _moves(self, batch: Counts) -> Iterator[tuple[Counts, Counts, Array]]:
        """For each kind of event: the states it leaves, those it reaches, and its rates."""
        table, (_, nx, columns) = self._totals(batch), batch.shape
        for name in (*EVENTS, "arrive"):
            sites, bins = np.nonzero(table[name])
            sources, rates = sites // nx, table[name][sites, bins]
            targets = batch[sources]
            where = nx * np.arange(sites.size) + sites % nx  # with the targets end to end
            carry_out(targets.reshape(-1, columns), name, where, bins, 1)
            if name not in LANDINGS:
                yield sources, targets, rates
            elif rates.size:  # the cell lands in any other bin, or its two daughters do
                chances = destinations(table[LANDINGS[name]], sites, bins)
                cells = 2 if name == "branch" else 1
                for places in itertools.product(range(columns - 1), repeat=cells):
                    landed, share = targets.copy(), chances[:, places].prod(axis=1)
                    for place in places:
                        landed.reshape(-1, columns)[where, place] += 1
                    some = share > 0
                    yield sources[some], landed[some], (rates * share)[some]
