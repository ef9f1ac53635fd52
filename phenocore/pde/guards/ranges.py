"""The judge that finds when a model first leaves the range in which it makes sense."""

from ..control.step import Judge, Step
from .bounds import rates_are_valid

PINPOINT = 0.05  # the longest step, over t − t0, at whose end a rule may be found invalid
OVERFILL = 5.0  # the weight of an excess over capacity, which comes step after step


class Ranges(Judge):
    """Keeps the promise of "a message that says why", with the right time in it.

    A step may end with a rate out of its range, or an amount below zero by more than rtol
    times the most of any amount, only if

        h ≤ PINPOINT max(t − t0, `Scales.instant`).

    Any other such step fails by a fixed factor. So the run stops near where the fault
    begins, and never for a long step's mere overshoot. A step that overfills must also have

        OVERFILL × the excess ≤ rtol.
    """

    def error(self, step: Step) -> float:
        excess = OVERFILL * step.overfilled / self.rtol
        if step.h <= PINPOINT * max(step.start.t, self.scales.instant):
            return excess
        overdrawn = step.overdrawn > self.rtol * max(self.scales.highest[1:], default=0)
        return max(excess, 10.0 * (overdrawn or not rates_are_valid(step.end, self.rtol)))
