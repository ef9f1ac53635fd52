"""Finds a rule that jumps as the state passes some level, and says what that will cost.

A state can be held on such a level from both sides. The steps then stay short for ever.
"""

import warnings

from ..errors import SolverError

REVIEW = 200  # steps between looks at the pace
LONG = 5000  # steps still to go that deserve a warning
HOPELESS = 3  # times max_steps. A forecast is only rough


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
            warnings.warn(f"At t = {t:.3g}, {cause}.", RuntimeWarning, 5)
