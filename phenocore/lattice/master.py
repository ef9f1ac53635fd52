"""The master equation of a lattice small enough to list its states."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from ..model import has
from ..problem import Problem
from ..solution import Solution
from .rates import EVENTS, MOVES, Counts, Rates, head_counts, join


class MasterEquation:
    """dp/dt = Q p, for the probability p of every state that the start can reach.

    Parameters
    ----------
    problem, cells_per_site
        As for `simulate`.
    max_per_site
        The most cells, or elements of environment, that a site may hold when they can
        multiply. The default is `cells_per_site`, or the start's largest if more.
    max_states
        Refuse at once if there could be more states than this.

    Attributes
    ----------
    cells, environment : ndarray
        Head counts ``cells[state, x, y]`` and ``environment[state, x]``. State 0 is the
        start.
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

    def __init__(
        self,
        problem: Problem,
        cells_per_site: float,
        *,
        max_per_site: int | None = None,
        max_states: int = 200_000,
    ) -> None:
        from scipy import sparse

        start = join(*head_counts(problem, cells_per_site))
        self._rates = Rates(problem.model, problem.grid, cells_per_site)
        given = cells_per_site if max_per_site is None else max_per_site
        self._most = max(int(check.positive("max_per_site", given)), 1)
        limits, digits = self._size(start)
        if digits > math.log10(check.positive("max_states", max_states)):
            size = f"{10**digits:,.0f}" if digits < 12 else f"10^{digits:.0f}"
            raise ValueError(
                f"This lattice has up to {size} states, more than max_states = "
                f"{max_states:,}. Use fewer sites, bins or cells_per_site, or simulate."
            )

        self._numbers = {start.tobytes(): 0}
        states, entries, done = [start], [(0, 0, 0.0)], 0
        while done < len(states):
            batch = np.array(states[done:])
            for sources, targets, rates in self._transitions(batch):
                totals = np.stack(
                    [targets[..., :-1].sum(axis=-1), targets[..., -1]], axis=-1
                )
                inside = (totals > limits).sum(axis=(1, 2)) == 0
                for source, target, rate, kept in zip(
                    sources + done, targets, rates, inside, strict=True
                ):
                    entries.append((source, source, -rate))
                    if kept:
                        number = self._numbers.setdefault(target.tobytes(), len(states))
                        if number == len(states):
                            states.append(target)
                        entries.append((number, source, rate))
            done += len(batch)
        rows, columns, values = zip(*entries, strict=True)
        self.generator = sparse.csc_array((values, (rows, columns)), shape=(done, done))
        self.cells, self.environment = np.array(states)[..., :-1], np.array(states)[..., -1]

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

        t = check.output_times(times)
        p = np.zeros((t.size + 1, len(self.cells)))
        p[0, 0] = 1
        for k, interval in enumerate(np.diff(t, prepend=0)):
            p[k + 1] = expm_multiply(interval * self.generator, p[k])
        if (lost := 1 - p[-1].sum()) > 1e-6:
            raise ValueError(
                f"By t = {t[-1]:g}, a site has passed max_per_site = {self._most} with "
                f"probability {lost:.2g}. Raise max_per_site."
            )
        return p[1:]

    def index(self, solution: Solution) -> Counts:
        """The state of a simulation at each of its times, or −1 if it is not listed."""
        check.instance("solution", solution, Solution)
        densities = join(solution.n * solution.grid.dy, solution.e)
        counts = np.rint(densities * self._rates.cells_per_site).astype(np.int64)
        return np.array([self._numbers.get(state.tobytes(), -1) for state in counts])

    def _size(self, start: Counts) -> tuple[list[int], float]:
        """The most cells and elements at a site, and log₁₀ of a bound on the states."""
        model, (nx, ny) = self._rates.model, self._rates.grid.shape

        def ways(items: int, boxes: int) -> float:
            """log₁₀ of the ways to put at most `items` into `boxes`."""
            terms = math.lgamma(items + boxes + 1) - math.lgamma(items + 1)
            return (terms - math.lgamma(boxes + 1)) / math.log(10)

        cells, e = start[:, :-1].sum(axis=1), start[:, -1]
        limits, digits = [int(cells.sum()), int(e.sum())], [0.0, 0.0]
        digits[0] = ways(limits[0], nx * ny - 1)
        if has(model, "growth"):
            limits[0] = max(self._most, cells.max())
            digits[0] = nx * ways(limits[0], ny)
        if has(model, "production") or (e.any() and has(model, "environment_growth")):
            limits[1] = max(self._most, e.max())
            digits[1] = nx * ways(limits[1], 1)
        elif has(model, "environment_motility"):
            digits[1] = ways(limits[1], nx - 1 + has(model, "degradation"))
        elif has(model, "degradation"):
            digits[1] = np.log10(e + 1).sum()
        return limits, sum(digits) - 1e-12

    def _transitions(self, batch: Counts) -> Iterator[tuple[Counts, Counts, Array]]:
        """For each kind of event: the states it leaves, those it reaches, and its rates."""
        with np.errstate(all="ignore"):
            each, produce, _ = self._rates._of(batch)
        totals = np.zeros((len(EVENTS) + 1, *batch.shape))
        totals[:-1], totals[-1, ..., -1] = np.where(batch > 0, each * batch, 0), produce
        if not np.isfinite(totals).all():
            raise ValueError(
                "A rate of problem is NaN or negative in a state that it reaches."
            )
        for name, total in zip((*EVENTS, "produce"), totals, strict=True):
            source, i, j = np.nonzero(total)
            targets, k = batch[source], np.arange(len(source))
            targets[k, i, j] += 1 if name in ("divide", "produce") else -1
            if name in MOVES:
                targets[k, i + MOVES[name][0], j + MOVES[name][1]] += 1
            yield source, targets, total[source, i, j]
