"""Stops work that could not end in any reasonable time, and suggests the slip behind it."""

import time
from collections.abc import Callable

import numpy as np

from .._support import checks as check
from ..problem import Problem
from ..rules.sites import Sites
from ..rules.terms import Rules

FIRST_LOOK, LAST_LOOK = 0.5, 60.0  # seconds. The wait between looks doubles
SPEEDING_UP = 1.3  # a pace that has risen by this factor may be leaving a transient
# These terms give a rate once they are divided by a spacing.
OVER = {
    "motility": "/dx²",
    "environment_motility": "/dx²",
    "taxis": "/dx²",
    "pressure": "/dx²",
    "drift": "/dx",
    "phenotype_diffusion": "/dy²",
    "phenotype_drift": "/dy",
}


class Forecast:
    """Foresees the cost of the rest of a run, in seconds or in steps, from its pace."""

    def __init__(self, spent: float = 0, done: float = 0) -> None:
        self.spent, self.done, self.latest = spent, done, 0.0

    def left(self, spent: float, done: float, total: float) -> float:
        """The lesser of this forecast and the last, or 0 if the run is speeding up."""
        now = (total - done) * (spent - self.spent) / max(done - self.done, 1e-300)
        before, self.latest, self.spent, self.done = self.latest, now, spent, done
        return 0.0 if before > SPEEDING_UP * now else min(before, now)


class Deadline:
    """Is told how much of `total` is done, and holds the rest to the limit on time."""

    def __init__(self, total: float, slip: Callable[[], str]) -> None:
        self.total, self.slip, self.wait = total, slip, FIRST_LOOK
        self.forecast: Forecast | None = None

    def complaint(self, done: float) -> str | None:
        """Say so if the limit will be passed."""
        now = time.monotonic()
        # Time is counted from the first report, to leave compilation out.
        self.forecast = self.forecast or Forecast(now, done)
        if now < self.forecast.spent + self.wait or self.wait > LAST_LOOK:
            return None
        self.wait *= 2
        excess = check.too_long(self.forecast.left(now, done, self.total))
        return excess and f"at this pace it {excess}. {self.slip()}"


def likely_slip(problem: Problem, advice: str) -> str:
    """Name the fastest process at the start, since a slip of units is often there."""
    rules, grid = Rules(problem.model), problem.grid
    amounts = [problem.e0, *problem.fields.values()]
    known = Sites(rules, grid).read(problem.t0, problem.n0.T, amounts)
    spacings = {"/dx": grid.dx, "/dx²": grid.dx**2, "/dy": grid.dy, "/dy²": grid.dy**2}
    rates = {}
    for rule in rules.all:
        term = rule.name.partition("[")[0]
        if term not in ("offspring", "mutation", "totals"):
            over = OVER.get(term, "")
            rates[rule.name + over] = np.abs(rule(known)).max() / spacings.get(over, 1)
    name = max(rates, key=rates.__getitem__, default="")
    fastest = f"The fastest rate at the start is {name} = {rates.get(name, 0):.2g}. "
    return f"{fastest * bool(name)}Check that rates, grid and times share units, {advice}"
