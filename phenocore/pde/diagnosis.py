"""Finds out why a run cannot go on. Each function gives a cause and a remedy, or None."""

import numpy as np

from .._support.checks import Array
from ..rules import steady
from ..rules.rule import differ
from .equation.change import Equation, Snapshot


def blow_up(names: list[str], sizes: Array, first: Array, sudden: bool) -> str | None:
    """Something nears overflow, or has grown a thousandfold and now does so `sudden`ly."""
    for name, peak, start in zip(names, sizes.max(axis=1), first, strict=True):
        if peak > 1e250 or (sudden and peak > 1e3 * (start or sizes[0].max() or 1)):
            return (
                f"the solution blows up ({name} has reached {peak:.3g}). Make growth "
                "fall at high density, or stop earlier"
            )
    return None


def fault_ahead(
    equation: Equation, now: Snapshot, change: Array, h: float | None
) -> str | None:
    """A rule is invalid now, a moment from now, or after a step of `h`."""
    t, bins, sites = now.known["t"], equation.bins, equation.sites
    moment = min(1e-6 * now.state.max() / (np.abs(change).max() or 1e-300), 1e-6 * t)
    for lead in (h or 0, 0, moment, 1e3 * moment, 1e-9 * t):
        ahead = np.maximum(now.state + lead * np.nan_to_num(change), 0)
        if cause := steady.fault(sites, sites.read(t + lead, ahead[:bins], ahead[bins:])):
            return cause
    return None


def drained(
    equation: Equation, now: Snapshot, changes: Array, allowed: Array
) -> str | None:
    """An amount is being driven below zero, which clipping would hide."""
    rules, known = equation.rules, now.known
    for name, walls in rules.walls.items():
        for wall in filter(None, walls):
            if wall(known) < -1e-9 * known[name].max():
                return wall.fault(known)
    for name, slack in zip(equation.evolving, allowed, strict=True):
        if name == "e" and not rules["production"]:
            continue  # every other term of it is in proportion to e
        change = changes[equation.bins + equation.sites.amounts.index(name)]
        if (change * (known[name][0] == 0)).min() < -slack - 1e-280:
            return rules.fault(known) or (
                f"{name} has run out, but its reaction is still negative. Make its uptake "
                f"vanish when it does, as {name} / (small + {name}) would"
            )
    return None


def memory(equation: Equation, now: Snapshot, change: Array) -> str | None:
    """The rules no longer give the `change` that they gave at `now`, before a trial."""
    again = now._replace(coefficients=equation.coefficients(now.known))
    for rule, values in now.coefficients.raw.items():
        if differ(values, again.coefficients.raw[rule]):
            return rule.remembers
    change_again = np.zeros_like(change)
    equation.add_change(again, change_again)
    for name, rows in zip(equation.evolving, equation.quantities[1:], strict=True):
        if differ(change[rows], change_again[rows]):
            rules = equation.rules
            return rules.reactions.get(name, rules["environment_growth"]).remembers
    return None
