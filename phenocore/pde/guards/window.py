"""Leaves out the far sites that nothing has reached yet.

Where there are no cells and every amount is level, all sites change alike, and the last
one computed stands for those beyond it. That fails if anything else tells sites apart,
or if an amount is absent there and could grow from the trace that would be copied.
"""

import math

import numpy as np

from ..._support.checks import Array
from ...problem import Problem
from ...rules.terms import Rules
from ..control.step import Step
from ..equation.change import Moment

MARGIN = 8  # sites at the end of the window that must be undisturbed after a step
LEVEL = 1e-13  # the most that an amount may vary there, relative to its peak


class Window:
    """How many sites to compute. `e_folds` is the most that a cell beyond them has grown.

    `regrows` names the amounts that could multiply from a trace.
    """

    def __init__(
        self, problem: Problem, rules: Rules, regrows: list[str], rtol: float
    ) -> None:
        self.sites, self.digits = problem.grid.shape[0], math.log(10 / rtol)
        self.e_folds = 0.0
        busy = problem.n0.max(axis=1) > 0
        starts = {"e": problem.e0} | problem.fields
        for amount in starts.values():
            busy |= amount != amount[-1]
        busy[-1] |= any(starts[name][-1] == 0 for name in regrows)
        busy[-1] |= (
            any("x" in rule.reads for rule in rules.all)
            or bool(rules["source"])
            or any(f.steady or f.walls[1] is not None for f in rules.fields.values())
        )
        self.width = self._beyond(np.flatnonzero(busy).max(initial=0))

    def reached(self, now: Moment, margin: int) -> bool:
        """Whether this many last sites of the window have cells, or an uneven amount."""
        if self.width == self.sites:
            return False
        # A pulled front draws on a stretch of its tail that lengthens as √t.
        depth = 2 * self.digits + math.sqrt(4 * self.digits * self.e_folds)
        cells, amounts = now.sizes[0, -margin:], now.sizes[1:, -margin:]
        uneven = np.abs(amounts - amounts[:, -1:]) > LEVEL * now.peaks[1:, None]
        return cells.max() > math.exp(-depth) * now.peaks[0] or bool(uneven.any())

    def keep(self, step: Step) -> None:
        """Take note of a step that has been kept."""
        if self.width < self.sites:
            self.e_folds += step.h * max(step.end.growth[0][:, -1].max(), 0)

    def widen(self, now: Moment) -> Array:
        """Take in more sites, and return the same state on them."""
        self.width, state = self._beyond(self.width), now.state
        wide = np.pad(state, ((0, 0), (0, self.width - state.shape[1])), "edge")
        wide[: now.equation.bins, state.shape[1] :] = 0
        return wide

    def _beyond(self, site: int) -> int:
        # A multiple of 8 keeps every row aligned for the processor's vector loads.
        return int(min(8 * ((site + site // 16) // 8 + 5), self.sites))
