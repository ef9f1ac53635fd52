"""Finds a rule that jumps as the state passes some level."""

import numpy as np

from .._support.checks import Array
from .rule import Known, Rule
from .terms import Rules

NEAR = 0.01  # relative distance from the state within which to look
HALVINGS = 16  # of that distance, after which a smooth rule has ceased to differ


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
