"""Finds a rule that jumps as the state passes some level, and says what that will cost.

A state can be held on such a level from both sides. The steps then stay short for ever.
"""

import warnings

import numpy as np

from .._checks import Array
from ..errors import SolverError
from ..rule import Known, Rule
from ..rules import Rules

NEAR = 0.01  # relative distance from the state within which to look
HALVINGS = 16  # of that distance, after which a smooth rule has ceased to differ
REVIEW = 200  # steps between looks at the pace
LONG = 5000  # steps still to go that deserve a warning
HOPELESS = 3  # times max_steps. A forecast is only rough


def find(rules: Rules, before: Known, after: Known) -> str | None:
    """Describe a jump in any rule, between two states or near them."""
    for rule in rules.all:
        for name in rule.reads:
            if name not in ("x", "y", "t", "to"):
                low = (1 - NEAR) * np.minimum(before[name], after[name])
                high = (1 + NEAR) * np.maximum(before[name], after[name])
                if (level := _jump(rule, after, name, low, high)) is not None:
                    return f"{rule.name} jumps as {name} passes {level:.3g}"
    return None


def _jump(rule: Rule, known: Known, name: str, low: Array, high: Array) -> float | None:
    """Close in on the steepest stretch at each site. Only a jump keeps its height."""

    def gap(one: Array, other: Array) -> Array:
        difference = np.abs(rule(known | {name: one}) - rule(known | {name: other}))
        difference = difference + np.zeros_like(one)
        return difference if name == "n" else difference.reshape(-1, one.size).sum(axis=0)

    first = gap(low, high)
    least = np.maximum(first / 4, 1e-6 * np.abs(rule(known)).max())
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        lower, upper = gap(low, middle), gap(middle, high)
        if not (kept := np.maximum(lower, upper) > least).any():
            return None
        low, high = (
            np.where(lower > upper, low, middle),
            np.where(lower > upper, middle, high),
        )
    return float(low.ravel()[kept.argmax()])


class Forecast:
    """Warns of a run that a threshold makes long, and stops one that cannot end."""

    def __init__(self, max_steps: float) -> None:
        self.max_steps, self.t = max_steps, 0.0
        self.held = self.warned = False

    def review(self, jump: str | None, t: float, stop: float) -> None:
        """Call this every `REVIEW` steps. The rules stay the same until `stop`."""
        left, self.t = REVIEW * (stop - t) / (t - self.t), t
        again, self.held = self.held, bool(jump) and left > LONG
        if not (again and self.held):
            return
        cause = (
            f"{jump}, which keeps the steps short: about {round(left, -3):,.0f} more "
            "are needed. Smooth the jump, as with np.tanh((value - level) / width)"
        )
        if left > HOPELESS * self.max_steps:
            raise SolverError(t, f"{cause}, or raise max_steps = {self.max_steps:,}")
        if not self.warned:
            self.warned = True
            warnings.warn(f"At t = {t:.3g}, {cause}.", RuntimeWarning, 4)
