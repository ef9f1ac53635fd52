"""The judge that finds when a model first leaves the range in which it makes sense."""

from ..equation.bounds import rates_are_valid
from .step import Judge, Step

PINPOINT = 0.05  # the longest step, over t − t0, at whose end a rule may be found invalid


class Ranges(Judge):
    """Keeps the promise of "a message that says why", with the right time in it.

    A step may end with a rate out of its range, or an amount below zero by more than rtol
    times the most of any amount, only if

        h ≤ PINPOINT max(t − t0, `Scales.instant`).

    Any other such step fails by a fixed factor. So the run stops near where the fault
    begins, and never for a long step's mere overshoot.
    """

    def error(self, step: Step) -> float:
        if step.h <= PINPOINT * max(step.start.t, self.scales.instant):
            return 0.0
        overdrawn = step.overdrawn > self.rtol * self.scales.highest[1:].max(initial=0)
        return 10.0 * (overdrawn or not rates_are_valid(step.end, self.rtol))
