"""Watches a run for faults of its model, and says why it cannot go on."""

import numpy as np

from .._support.checks import Array, warn, when
from ..errors import SolverError
from ..rules import faults, probing
from ..rules.rule import Known, differ
from ..running.workload import Forecast
from .control.step import Scales
from .equation.bounds import rates_are_valid
from .equation.change import Moment

REVIEW = 200  # steps between looks at the pace
LONG = 5000  # steps still to go that deserve a warning
HOPELESS = 3  # times max_steps. A forecast is only rough


class Watch:
    """Its checks raise `SolverError`, with a cause and a remedy."""

    def __init__(self, scales: Scales, rtol: float, max_steps: float) -> None:
        self.scales, self.rtol, self.max_steps = scales, rtol, max_steps
        self.forecast, self.warned = Forecast(), False

    def require_valid(self, now: Moment, h: float, overfills: bool) -> None:
        """Stop if the bounds are hiding a fault of the model, and not of the step `h`."""
        if cause := _drained(now, self.rtol / h * self.scales.highest[1:]):
            raise SolverError(now.t, cause)
        if overfills or not rates_are_valid(now, self.rtol):
            raise SolverError(now.t, self.diagnosis(now, h, lead=h))

    def require_local(self, now: Moment) -> None:
        """A rule may begin to look at other sites when it changes, as a dose does."""
        rules, known = now.equation.rules, now.known
        several = now.equation.shape[1] > 1
        if (
            several
            and rules.timed
            and (cause := probing.not_local(rules, known, [known["t"]]))
        ):
            raise SolverError(now.t, cause)

    def require_no_memory(self, now: Moment) -> None:
        """After a step that failed, the rules must still give what they gave before it."""
        equation, rules = now.equation, now.equation.rules
        again = equation.coefficients(now.known).raw
        for rule, values in now.coefficients.raw.items():
            if differ(values, again[rule]):
                raise SolverError(now.t, rule.remembers)
        for name, rate in zip(equation.sites.amounts, now.reactions, strict=True):
            if differ(rate, equation.sites.reaction(name, now.known)):
                rule = rules.reactions.get(name, rules["environment_growth"])
                raise SolverError(now.t, rule.remembers)

    def review(self, now: Moment, h: float, steps: int, next_break: float) -> None:
        """Hold the run to `max_steps`. The rules stay the same until `next_break`.

        A state can be held on a threshold from both sides, and then the steps stay short
        for ever. That is worth a warning, or an early end.
        """
        if steps >= self.max_steps:
            limit = f"it has taken max_steps = {self.max_steps:,} steps. Raise that"
            raise SolverError(now.t, f"{limit}, unless {self.diagnosis(now, h)}")
        if steps % REVIEW or not steps:
            return
        left = self.forecast.left(steps, now.t, next_break)
        if left <= LONG or not (jump := _threshold(now, h)):
            return
        cause = (
            f"{jump}, which keeps the steps short: about "
            f"{round(self.forecast.latest, -3):,.0f} more are needed. Smooth the jump, as "
            "with np.tanh((value - level) / width)"
        )
        if left > HOPELESS * self.max_steps:
            raise SolverError(now.t, f"{cause}, or raise max_steps = {self.max_steps:,}")
        if not self.warned:
            self.warned = True
            warn(f"At t = {when(now.known['t'], 3)}, {cause}.")

    def diagnosis(self, now: Moment, h: float, lead: float | None = None) -> str:
        """Why steps are as short as `h`, or why the state a `lead` ahead is invalid."""
        sudden = lead is None and h < 1e-9 * now.t
        if cause := _blow_up(now, self.scales.first, sudden) or _fault_ahead(
            now, lead or 0
        ):
            return cause
        shrunk = f"the steps have shrunk to {h:.2g}, since"
        if jump := _threshold(now, h):
            return f"{shrunk} {jump}: smooth it, or raise rtol"
        return (
            f"{shrunk} a rule may jump or be infinite here, or a remnant must be followed "
            "as it dies or switches: smooth the rule, shorten the run, or raise rtol"
        )


def _ahead(now: Moment, lead: float) -> Known:
    """The site variables a little later, at the present rate of change."""
    state = np.maximum(now.state + lead * np.nan_to_num(now.change), 0)
    return now.equation.settle_and_read(now.known["t"] + lead, state)


def _threshold(now: Moment, h: float) -> str | None:
    return probing.threshold(now.equation.rules, _ahead(now, h), now.known)


def _blow_up(now: Moment, first: Array, sudden: bool) -> str | None:
    """Something nears overflow, or has grown a thousandfold and now does so `sudden`ly."""
    names, peaks = ["rho", *now.equation.evolving], now.sizes.max(axis=1)
    for name, peak, start in zip(names, peaks, first, strict=True):
        if peak > 1e250 or (sudden and peak > 1e3 * (start or peaks[0] or 1)):
            return (
                f"the solution blows up ({name} has reached {peak:.3g}). Make growth "
                "fall at high density, or stop earlier"
            )
    return None


def _fault_ahead(now: Moment, first: float) -> str | None:
    """A rule is invalid after the `first` lead, or now, or a moment from now."""
    lasts = now.state.max() / (np.abs(now.change).max() or 1e-300)
    moment = 1e-6 * min(lasts, now.t)
    for lead in (first, 0, moment, 1e3 * moment, 1e-9 * now.t):
        if cause := faults.in_any(now.equation.rules, _ahead(now, lead)):
            return cause
    return None


def _drained(now: Moment, allowed: Array) -> str | None:
    """An amount is being driven below zero, which clipping would hide."""
    equation, rules, known = now.equation, now.equation.rules, now.known
    for name, walls in rules.walls.items():
        for wall in filter(None, walls):
            if wall(known) < -1e-9 * known[name].max():
                return faults.in_rule(wall, known)
    for name, rows, slack in zip(
        equation.evolving, equation.quantities[1:], allowed, strict=True
    ):
        if name == "e" and not rules["production"]:
            continue  # every other term of it is in proportion to e
        if (now.change[rows] * (known[name] == 0)).min() < -slack - 1e-280:
            return faults.in_any(rules, known) or (
                f"{name} has run out, but its reaction is still negative. Make its uptake "
                f"vanish when it does, as {name} / (small + {name}) would"
            )
    return None
