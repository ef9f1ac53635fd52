"""Asks the user's condition for ending a run, and finds the moment at which it is met."""

import math
from bisect import bisect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..solution import Solution

Condition = Callable[[Solution], Any] | None

LOOKS_IN_STEP, LOOKS_IN_RUN = 4, 1000  # at least, and evenly spaced
HALVINGS = 30  # of the time between two looks, which leaves far less than a step's error


class Until:
    """`moment` is the earliest elapsed time at which `condition` has been found true.

    `show` gives the solution at an elapsed time: any within the latest step if the run is
    `dense`, and otherwise only the present.
    """

    def __init__(
        self, condition: Condition, show: Callable, outputs: list[float], dense: bool
    ) -> None:
        if not (condition is None or callable(condition)):
            raise TypeError("until must be a function, like lambda now: now.rho.max() > 1.")
        self.condition, self.show, self.outputs = condition, show, outputs
        self.searched, self.moment = 0.0 if dense else math.inf, math.inf

    def ask(self, time: float) -> bool:
        """Whether the run ends at or before this `time`."""
        if self.condition is not None and time < self.moment:
            answer = np.asarray(self.condition(self.show(time)))
            if answer.size != 1 or answer.dtype != bool:  # NaN or a count would be true
                raise ValueError(
                    f"until must return one truth value, not {answer!r}. Compare with a "
                    "level, as in now.cell_number() < 0.5, and reduce many with .any()."
                )
            if answer:
                self.moment = time
        return self.moment <= time

    def search(self, late: float) -> bool:
        """Whether the run is found to end within a new step, which reaches to `late`."""
        early, outputs = self.searched, self.outputs
        if self.condition is None or late <= early:
            return False
        self.searched = late
        count = max(LOOKS_IN_STEP, math.ceil(LOOKS_IN_RUN * (late - early) / outputs[-1]))
        looks = np.linspace(early, late, count + 1).tolist()[1:]
        for look in sorted(looks + outputs[bisect(outputs, early) : bisect(outputs, late)]):
            if self.ask(look):
                for _ in range(HALVINGS):
                    if not self.ask(middle := (early + self.moment) / 2):
                        early = middle
                return True
            early = look
        return False
