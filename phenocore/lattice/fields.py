"""Carries the fields through one step of the lattice, while the cells stand still."""

from collections.abc import Callable

import numpy as np

from .._support.checks import Array
from ..errors import SolverError
from ..numerics.length import Length
from ..numerics.rosenbrock import GAMMA, Rosenbrock
from ..rules import faults
from ..rules.fields import Fields
from ..rules.rule import Known
from ..rules.sites import Sites
from ..rules.steady import settle

RTOL = 1e-5  # far below the error of the step itself
MOST_TRIES = 10_000  # of the integrator, within one step of the lattice


def evolve(
    sites: Sites, known: Known, t: float, step: float, seen: Callable[[float], float]
) -> list[Array]:
    """Each field a `step` after `t`. `seen` gives the time that the rules should see."""
    names = list(sites.rules.fields)
    if names == sites.steady:
        return [known[name][0] for name in names]
    run = _Run(Fields(sites, names), known, lambda elapsed: seen(t + elapsed))
    start = run.fields.values(known)
    rise = step * run.change(step, start)
    scales = np.where(start.any(axis=1), start.max(axis=1), np.abs(rise).max(axis=1))
    scales = np.where(scales > 0, scales, 1e-12 * scales.max()) + 1e-200
    found = run.integrate(start, step, scales[:, None])
    if (bad := ~(found.min(axis=1) >= -100 * RTOL * scales) & run.evolves[:, 0]).any():
        raise SolverError(
            t,
            faults.in_any(sites.rules, known)
            or f"the field {names[bad.argmax()]!r} runs out or blows up. Make its "
            "uptake vanish when it does, and its growth fall when it is high",
        )
    return list(np.where(run.evolves, np.maximum(found, 0), start))


class _Run:
    """The fields' equations in the time since `known`, and the solver's method for them.

    Steady fields are solved for at each state, so their rows serve only as a guess.
    """

    def __init__(
        self, fields: Fields, known: Known, seen: Callable[[float], float]
    ) -> None:
        self.fields, self.known, self.seen = fields, known, seen
        self.evolves = np.array(
            [[name not in fields.sites.steady] for name in fields.names]
        )
        self.t = 0.0

    def read(self, ahead: float, values: Array) -> Known:
        sites = self.fields.sites
        known = sites.moved(self.known, {"t": self.seen(self.t + ahead)})
        return settle(sites, self.fields.holding(known, np.maximum(values, 0)))

    def change(self, ahead: float, values: Array) -> Array:
        rates = self.fields.change(known := self.read(ahead, values)) * self.evolves
        if np.isnan(rates).any() and np.isfinite(values).all():
            faults.in_any(self.fields.sites.rules, known)  # raises if a rule has refused
        return rates

    def add_change(self, ahead: float, values: Array, out: Array) -> None:
        out[:] = out * self.evolves + self.change(ahead, values)

    def integrate(self, values: Array, end: float, scales: Array) -> Array:
        """The fields at `end`, or NaN if they cannot be followed so far."""
        method, length = Rosenbrock(*values.shape), Length(RTOL, 0)
        for _ in range(MOST_TRIES):
            stop = min(self.t + length.h, end)
            if not (h := stop - self.t):
                break
            change, by_time = self.change(0, values), None
            if self.fields.sites.rules.timed:
                by_time = (self.change(h / 100, values) - change) / (h / 100)
            solve = self.fields.implicit(self.read(0, values), GAMMA * h).solve
            new, errors = method.step(self.add_change, solve, h, values, change, by_time)
            allowed = RTOL * (np.abs(new) + 1e-2 * scales)
            error = np.nan_to_num(np.abs(self.evolves * errors / allowed).max(), nan=np.inf)
            if error > 1:
                length.shorten(h, error)
            elif stop == end:
                return new
            else:
                length.keep(h, error)
                self.t, values = stop, new
        return np.nan * values
