"""Chooses each time step, and accepts it only if it is accurate and within bounds."""

import numpy as np

from .._checks import Array
from ..errors import SolverError
from ..model import fault
from ..problem import Problem
from . import stencils, window
from .bounds import Capacity, remove_negatives
from .rosenbrock import Rosenbrock
from .system import Coefficients, System, buffer


class Stepper:
    """A run in progress: the state at time `t`, and the step that led to it."""

    def __init__(self, problem: Problem, rtol: float) -> None:
        self.problem, self.rtol = problem, rtol
        self.stats = {"steps": 0, "rejected": 0}
        self.t = self.previous_t = 0.0
        self._adopt(window.start(problem))
        self.first_peaks = self.highest = self._totals(self.c).max(axis=1, keepdims=True)
        self.e_folds = 0.0  # how far the sparse places have grown
        fastest = np.abs(self.change).max() / (self.state.max() or 1.0)
        self.h = 0.5 * rtol ** (1 / 3) / fastest if fastest else np.inf

    def _adopt(self, state: Array) -> None:
        """Carry on from `state`, on a window of its width."""
        self.system = system = System(self.problem, state.shape[1])
        self.state, self.previous = buffer(2, *state.shape)
        self.state[:] = state
        self.c = self.previous_c = system.coefficients(state)
        self.change = system.change(state, self.c, buffer(*state.shape))
        self.method, self.capacity = Rosenbrock(system), Capacity(system, self.c)

    def advance(self, end: float) -> None:
        """Take one step, to `end` at most."""
        state, change, c = self.state, self.change, self.c
        # The error estimate cannot see sparse places, yet growth carries their errors
        # into the bulk. So a step may span only a fraction of their doubling time.
        growth = max(
            stencils.hidden_growth(state[:-1], change[:-1], c["growth"]),
            stencils.hidden_growth(state[-1:], change[-1:], c["net_environment_growth"]),
        )
        longest = 1.35 * self.rtol ** (1 / 3) / growth if growth else np.inf
        # Nor can it see a faint, slowly growing ripple, so a run takes at least 25 steps.
        h = min(self.h, longest, end / 24.5, end - self.t)
        if self._outgrown(self.c, 3 * window.MARGIN):
            self._adopt(window.widen(state, self.problem))
        most = 5.0
        while True:
            if h < max(1e-14 * self.t, 1e-250) and h < end - self.t:
                raise SolverError(self.t, self.diagnosis())
            error, c, overfilled = self._attempt(h)
            resize = 0.9 * error ** (-1 / 3) if error else most
            if error <= 1 and not self._outgrown(c, window.MARGIN):
                break
            self.stats["rejected"] += 1
            if error <= 1:
                self._adopt(window.widen(self.state, self.problem))
            else:
                self.method.slopes.expire()
                h, most = h * max(resize, 0.1), 1.0

        self.stats["steps"] += 1
        self.state, self.previous = self.previous, self.state
        self.c, self.previous_c, self.previous_t = c, self.c, self.t
        self.t = end if h == end - self.t else self.t + h
        self.h, self.e_folds = h * min(resize, most), self.e_folds + h * growth
        self.highest = np.maximum(self.highest, self._totals(c).max(axis=1, keepdims=True))
        self.system.change(self.state, c, self.change)
        if "production" in c:  # a negative one must not be hidden by clipping e at zero
            drained = -h * (c["production"] * (c["e"] == 0)).min()
            if drained > self.rtol * self.highest[1, 0]:
                raise SolverError(self.t, self.diagnosis(h))
        if overfilled:
            self._require_capacity_to_hold(h)

    def _attempt(self, h: float) -> tuple[float, Coefficients, bool]:
        """Step into `previous`: error over tolerance, coefficients, and if overfilled."""
        trial, before = self.previous, self.c
        errors = self.method.step(self.state, before, self.change, h, trial)
        if not np.isfinite(errors.sum()):
            return np.inf, before, False
        remove_negatives(self.system, trial)
        c = self.system.coefficients(trial)

        error = self._relative(errors, c) / self.rtol
        overfilled = error <= 1 and self.capacity.exceeded(c)
        if overfilled:
            error = max(error, self.capacity.restore(trial, before) / self.rtol)
            c = self.system.coefficients(trial)
        return (error if error >= 0 else np.inf), c, overfilled

    def _relative(self, errors: Array, c: Coefficients) -> float:
        """The error at the worst site, or five times that over all sites if larger."""
        # Once a density has fallen by a hundred orders of magnitude, it is disregarded.
        totals = np.maximum(self._totals(self.c), self._totals(c))
        totals += 1e-100 * self.highest + 1e-280
        peaks, amounts = totals.max(1, keepdims=True), totals.sum(1, keepdims=True)
        typical = (totals * (totals / amounts)).sum(1, keepdims=True)
        # A dying population keeps every relative error, so each must be smaller.
        decline = np.minimum(np.log(np.maximum(self.highest / peaks, 1)), 30)
        overall = (5 + decline / 2) * errors.sum(1, keepdims=True) / amounts
        return float(max((2 * errors / (totals + typical)).max(), overall.max()))

    def _require_capacity_to_hold(self, h: float) -> None:
        """Tell a step's slight overshoot from a model that really does overfill."""
        rho, e = totals = self._totals(self.c)
        rates = [self.change[:-1].sum(axis=0) * self.problem.grid.dy, self.change[-1]]
        full = self.capacity.room(rho, e) < 1e-12
        ahead = np.maximum(totals + h * np.array(rates) * full, 0)
        if self.capacity.room(*ahead).min() < -self.rtol / 10:
            raise SolverError(self.t, self.diagnosis(h))

    def _outgrown(self, c: Coefficients, margin: int) -> bool:
        # A pulled front draws on a stretch of its tail that lengthens as √t.
        digits = np.log(10 / self.rtol)
        depth = 2 * digits + np.sqrt(4 * digits * self.e_folds)
        partial = self.system.shape[1] < self.problem.grid.shape[0]
        return partial and window.disturbed(c["rho"], c["e"], depth, margin)

    @staticmethod
    def _totals(c: Coefficients) -> Array:
        return np.array([c["rho"], c["e"]])

    def write(self, time: float, n: Array, e: Array) -> None:
        """Fill n[x, y] and e[x] for a `time` within the latest step."""
        state = self.state
        if time < self.t:
            fraction = (time - self.previous_t) / (self.t - self.previous_t)
            state = self.method.within(self.previous, fraction)
            remove_negatives(self.system, state)
            self.capacity.restore(state, self.previous_c)
        width = state.shape[1]
        n[:width], e[:width], e[width:] = state[:-1].T, state[-1], state[-1, -1]

    def diagnosis(self, h: float | None = None) -> str:
        """The likely reason that the run cannot go on, from a look just ahead."""
        peaks = self._totals(self.c).max(axis=1)
        for name, peak, first in zip(
            ("rho", "e"), peaks, self.first_peaks[:, 0], strict=True
        ):
            if h is None and peak > 1e3 * first and self.h < 1e-9 * self.t or peak > 1e250:
                return (
                    f"the solution blows up ({name} has reached {peak:.3g}). Make growth "
                    "fall at high density, or stop earlier"
                )
        moment = 1e-6 * self.state.max() / np.abs(self.change).max()
        model, grid = self.problem.model, self.problem.grid
        for lead in (h or 0, moment, 1e3 * moment):
            ahead = np.maximum(
                self.state + lead * np.nan_to_num(self.change * (lead > 0)), 0
            )
            if cause := fault(model, grid.y, ahead[:-1].T, ahead[-1], grid.dy):
                return cause
        return (
            f"the steps have shrunk to {self.h:.2g}. A coefficient may jump or be infinite "
            "here: smooth it, or raise rtol"
        )
