"""What every judge is shown, and the one shape that all of them have."""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ...numerics.chain import Solve
from ...rules.clock import Clock
from ...rules.probing import can_regrow
from ..equation.change import Moment

# A quantity is followed down to a fraction of the highest that it has been: very far if
# it could grow back from a remnant, and less far if it can only be supplied.
REMNANT_FLOOR, SUPPLIED_FLOOR = 1e-100, 1e-3
# Nor is it followed until it is this fraction of the largest start, or of 1 if there is
# none. Otherwise the far tail of a bell-shaped dose would cost thousands of steps.
UNBORN = 1e-30
DEPTH = 1e-30  # of the present peak, down to which a remnant is followed
INSTANT = 1e-9  # of the run: a step in which nothing can be said to last


class Step(NamedTuple):
    """A step that has been taken, but not yet kept."""

    start: Moment
    end: Moment
    h: float
    errors: Array  # estimated, and shaped like a state
    # The core's own judge needs none of the rest.
    earlier: Moment  # where the step before began
    feedback: Array  # [variable, x]: how fast each site variable feeds itself
    relax: Solve  # removes from an error what dies away within a step
    smooth: bool  # whether the rules are smooth in time
    overfilled: float = 0  # how far the end was over capacity, before that was put right
    overdrawn: float = 0  # and how far an amount was below zero


class Judge:
    """Measures a step's error in one norm."""

    def __init__(self, scales: "Scales", rtol: float) -> None:
        self.scales, self.rtol = scales, rtol

    def error(self, step: Step) -> float:
        """The error over what is allowed. `Length` supposes that it goes as h³ or so."""
        raise NotImplementedError

    def keep(self, step: Step) -> None:
        """Hear that the step which was last judged has been kept."""


class Scales:
    """What a run has seen of each quantity, and the `floors` below which it is nothing."""

    def __init__(self, start: Moment, clock: Clock) -> None:
        names, rules, last = start.equation.evolving, start.equation.rules, clock(clock.end)
        self.instant = INSTANT * clock.end
        self.regrows = [
            name for name in names if can_regrow(rules, name, start.known, last)
        ]
        # The cells and the environment are always followed, and a field if it `regrows`.
        followed = [True, *(name in ("e", *self.regrows) for name in names)]
        self.remnants = np.flatnonzero(followed).tolist()  # the quantities that have them
        self.first = self.highest = start.peaks
        self._least = np.where(self.first > 0, 1e-280, UNBORN * (self.first.max() or 1))
        self._fractions = np.where(followed, REMNANT_FLOOR, SUPPLIED_FLOOR)
        self.floors = self._fractions * self.highest + self._least

    def keep(self, step: Step) -> None:
        self.highest = np.maximum(self.highest, step.end.peaks)
        self.floors = self._fractions * self.highest + self._least

    def depth(self, quantity: int, entries: Array) -> float:
        """The least of a quantity's `entries` that is followed as a remnant."""
        return max(DEPTH * entries.max(), self.floors[quantity])
