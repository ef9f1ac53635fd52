"""Chooses the length of the next step, from the error of the last."""

import numpy as np

from .rosenbrock import ORDER

SAFETY = 0.9  # aim below the tolerance, so that few steps are rejected
MOST_STRETCH, MOST_SHRINK = 5.0, 0.1  # of the step, at one go


class Length:
    """Holds `h`, the step to try next. `haste` is the start's relative rate of change."""

    def __init__(self, rtol: float, haste: float) -> None:
        self.h = 0.5 * rtol ** (1 / ORDER) / haste if haste > 0 else np.inf
        self._stretch = MOST_STRETCH

    def shorten(self, h: float, error: float) -> None:
        """After a step is rejected. The one after next may be no longer."""
        self.h, self._stretch = h * max(SAFETY * error ** (-1 / ORDER), MOST_SHRINK), 1.0

    def keep(self, h: float, error: float) -> None:
        """After a step is kept. That a break cut it short is no reason to slow down."""
        fitting = h * SAFETY * error ** (-1 / ORDER) if error else np.inf
        self.h, self._stretch = min(fitting, max(h * self._stretch, self.h)), MOST_STRETCH
