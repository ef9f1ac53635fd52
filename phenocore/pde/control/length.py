"""Judges a step's error, and chooses the length of the next.

It sees a state only as `sizes[quantity, place]`, each of them 0 or more.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel

ORDER = 3  # the estimated error of a step goes as its length to this power
SAFETY = 0.9  # aim below the tolerance, so that few steps are rejected
MOST_STRETCH, MOST_SHRINK = 5.0, 0.1  # of the step, at one go

# Errors that are spread over all places add up over the steps, while the worst place
# moves on. These weights keep the paper's panels within rtol of their limits.
WORST_WEIGHT, OVERALL_WEIGHT = 2.0, 5.0
# A dying population keeps every relative error that it has made, so the overall weight
# rises by this much for each e-fold that it has lost, up to a limit.
DECLINE_WEIGHT, MOST_DECLINE = 0.5, 30.0

# The estimate cannot see places that hold under this fraction of the peak, yet growth
# carries their errors into the bulk. So a step spans at most this many of their e-folds,
# times rtol^(1/3). A pulled front then ends within rtol of its limit.
SPARSE, SPARSE_E_FOLDS = 0.03, 2.3

# A quantity is followed down to a fraction of the highest that it has been: very far if
# it could grow back from a remnant, and less far if it can only be supplied.
REMNANT_FLOOR, SUPPLIED_FLOOR = 1e-100, 1e-3
# A quantity that appears from nothing has the same relative error in any first step. It
# is let off if the step is this fraction of the run, and multiplies it by this much.
INSTANT, FROM_NOTHING = 1e-9, 1e6
# Nor is it followed until it is this fraction of the largest start, or of 1 if there is
# none. Otherwise the far tail of a bell-shaped dose would cost thousands of steps.
UNBORN = 1e-30


class Control:
    """Holds `h`, the step to try next. `regrows` says which quantities could come back."""

    def __init__(
        self, rtol: float, end: float, sizes: Array, regrows: list[bool], pace: float
    ) -> None:
        self.rtol, self.end, self.regrows = rtol, end, regrows
        self.first = self.highest = sizes.max(axis=1)
        self.fractions = np.where(regrows, REMNANT_FLOOR, SUPPLIED_FLOOR)
        self.least = np.where(self.first > 0, 1e-280, UNBORN * (self.first.max() or 1))
        self.floors = self.fractions * self.highest + self.least
        # The first guess comes from `pace`, the relative rate at which the start changes.
        self.h = 0.5 * rtol ** (1 / ORDER) / pace if pace else np.inf
        self._stretch = MOST_STRETCH

    def propose(self, hidden_growth: float) -> float:
        """The step to try, given the fastest growth that the estimate cannot see."""
        if not hidden_growth:
            return self.h
        return min(self.h, SPARSE_E_FOLDS * self.rtol ** (1 / ORDER) / hidden_growth)

    def error(self, errors: Array, before: Array, after: Array, h: float) -> float:
        """A step's error over what is allowed, for the worst quantity."""
        worst, floors = 0.0, self.floors
        for k, regrows in enumerate(self.regrows):
            if h > INSTANT * self.end or FROM_NOTHING * before[k].max() >= after[k].max():
                highest = self.highest[k] if regrows else 0.0
                error = _relative(errors[k], before[k], after[k], floors[k], highest)
                worst = max(worst, error if error >= 0 else np.inf)
        return worst / self.rtol

    def reject(self, h: float, error: float) -> None:
        """Shorten the step, and do not lengthen the one after it."""
        self.h, self._stretch = h * max(SAFETY * error ** (-1 / ORDER), MOST_SHRINK), 1.0

    def accept(self, h: float, error: float, sizes: Array) -> None:
        """Choose the next step. That this one was cut short is no reason to slow down."""
        fitting = h * SAFETY * error ** (-1 / ORDER) if error else np.inf
        self.h = min(fitting, max(h * self._stretch, self.h))
        self._stretch = MOST_STRETCH
        self.highest = np.maximum(self.highest, sizes.max(axis=1))
        self.floors = self.fractions * self.highest + self.least


@kernel
def _relative(
    errors: Array, before: Array, after: Array, floor: float, highest: float
) -> float:
    """A quantity's error at the worst place or over them all, whichever counts more."""
    peak = total = typical = worst = overall = 0.0
    for i in range(len(errors)):
        size = max(before[i], after[i]) + floor
        peak, total, overall = max(peak, size), total + size, overall + errors[i]
    for i in range(len(errors)):
        size = max(before[i], after[i]) + floor
        typical += size * (size / total)
    for i in range(len(errors)):
        worst = max(worst, errors[i] / (max(before[i], after[i]) + floor + typical))
    decline = min(np.log(max(highest / peak, 1.0)), MOST_DECLINE)
    return max(
        (OVERALL_WEIGHT + DECLINE_WEIGHT * decline) * overall / total, WORST_WEIGHT * worst
    )
