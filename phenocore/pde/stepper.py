"""A run in progress. `Stepper.advance` takes one step, from top to bottom."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.compiling import buffer
from ..errors import SolverError
from ..problem import Problem
from ..rules import locality, thresholds
from ..rules.rule import Known
from ..rules.schedule import Schedule
from ..rules.sites import Sites
from ..rules.steady import unsolved
from ..rules.terms import Rules
from . import diagnosis
from .control.faint import Faint, Step
from .control.length import INSTANT, OVERALL_WEIGHT, Control
from .control.lost import Lost
from .control.remnants import Remnants
from .equation.bounds import Capacity, remove_negatives
from .equation.change import Equation, Snapshot
from .forecast import REVIEW, Forecast
from .method.implicit import Implicit
from .method.rosenbrock import GAMMA, Rosenbrock, in_blind_spot
from .window import MARGIN, Window

SHORTEST = 1e-14  # step, relative to t, before round-off swamps it
PINPOINT = 0.05  # the longest step, relative to t, at whose end a rule may be found invalid


class Trial(NamedTuple):
    """The end of a step that has been tried."""

    end: Snapshot
    sizes: Array
    error: float  # over what is allowed
    overfilled: bool = False
    only_faint: bool = False  # whether that error is too large only beside the change made


class Stepper:
    """A run at time `t`. All that has the window's width is made afresh by `_adopt`."""

    now: Snapshot
    change: Array  # its rate of change
    sizes: Array  # of each quantity at each site, which is all that `control` sees
    previous: Snapshot  # where the latest step began
    equation: Equation
    implicit: Implicit
    method: Rosenbrock
    capacity: Capacity
    faint: Faint
    smooth_until: float  # this step must not go beyond it, since the rules are rough there

    def __init__(
        self, problem: Problem, times: Array, rtol: float, max_steps: float
    ) -> None:
        self.rules, self.grid, self.rtol = Rules(problem.model), problem.grid, rtol
        self.environment = bool(problem.e0.any() or self.rules["production"])
        self.schedule = Schedule(self.rules, problem.breaks, times)
        end = float(times[-1])
        self.stats = {"steps": 0, "rejected": 0}
        self.t = self.previous_t = 0.0
        self.forecast = Forecast(max_steps)
        self.threshold: str | None = None  # a jump in a rule, near the present state

        rows = [problem.n0.T, *[problem.e0] * self.environment, *problem.fields.values()]
        start, bins = np.vstack(rows), self.grid.shape[1]
        sites = Sites(self.rules, self.grid, environment=self.environment)
        known = sites.read(0, start[:bins], start[bins:])
        self.regrows = [
            name for name in sites.amounts if sites.can_regrow(name, known, end)
        ]
        self.window = Window(problem, self.rules, self.regrows, rtol)
        self._adopt(start[:, : self.window.width])

        # The control's quantities are the cells, and then each evolving amount.
        followed = [
            True,
            *(name == "e" or name in self.regrows for name in self.equation.evolving),
        ]
        haste = np.abs(self.change).max() / (self.now.state.max() or 1.0)
        self.control = Control(rtol, end, self.sizes, followed, haste)
        self.remnants = Remnants(self.control)
        self.lost = Lost(self.remnants, start.shape, bins)

    def advance(self, output: float) -> None:
        """Take one step."""
        if self.stats["steps"] >= (most := self.forecast.max_steps):
            limit = f"it has taken max_steps = {most:,} steps. Raise that"
            raise SolverError(self.t, f"{limit}, unless {self.diagnosis()}")
        if self.window.room(self.sizes) < 3 * MARGIN:
            self._widen()
        self.implicit.slopes.update(self.now)
        growth = self.implicit.slopes.hidden_growth(self.now, self.change)

        # Choose where the step ends, and try it, until one can be kept.
        while True:
            h, next_break = self.control.propose(growth), self.schedule.next_break(self.t)
            stop = min(self.t + h, self.smooth_until, next_break)
            if h < max(SHORTEST * self.t, 1e-250) and stop < next_break:
                raise SolverError(self.t, self.diagnosis())
            h = stop - self.t
            trial = self._attempt(h)
            if self._keep_or_adjust(trial, stop):
                break
            self.stats["rejected"] += 1

        # Move on to its end.
        self.stats["steps"] += 1
        self.control.accept(h, trial.error, trial.sizes)
        self.lost.follow(self.equation, trial.end, stop)
        self.faint.accept(
            Step(self.now.state, trial.end.state, h, (self.sizes, trial.sizes))
        )
        self.window.e_folds += h * growth
        self.previous, self.previous_t, self.t = self.now, self.t, stop
        self.spare = self.previous.state  # the next trial is written here
        # Beyond a break the rules are different, so they are called again.
        end = self._snapshot(0, trial.end.state) if stop == next_break else trial.end
        self._arrive(end, trial.sizes)
        self._require_valid(h, trial.overfilled)
        if stop == next_break and self.schedule.timed:
            self._require_local()
        if self.stats["steps"] % REVIEW == 0:
            self.threshold = thresholds.find(self.rules, self.previous.known, end.known)
            self.forecast.review(self.threshold, stop, next_break)

    def _attempt(self, h: float) -> Trial:
        """Step by `h`, put right any slight breach of the bounds, and judge the result."""
        equation, now, state = self.equation, self.now, self.spare

        def add_change(elapsed: float, point: Array, out: Array) -> None:
            equation.add_change(self._snapshot(elapsed, point), out)

        self.implicit.factor(now, GAMMA * h)
        start = now.state, self.change, self._time_derivative(h)
        errors = self.method.step(add_change, self.implicit.solve, h, *start, out=state)
        by_site, amounts = equation.sizes(np.abs(errors)), state[equation.bins :]
        if not np.isfinite(by_site.sum() + amounts.sum()):
            return Trial(now, self.sizes, np.inf)

        slack = self.rtol * self.control.highest[1:].max(initial=0)
        overdrawn = amounts.min(initial=0) < -slack
        remove_negatives(equation, state)
        trial = self._judge(self._snapshot(h, state), errors, by_site, h, overdrawn)
        if trial.error > 1 or not self.capacity.exceeded(trial.end):
            return trial
        # A site that overfills does so step after step, so these errors add up too.
        excess = self.capacity.restore(state, trial.end.known, now.known)
        error = max(trial.error, OVERALL_WEIGHT * excess / self.rtol)
        return Trial(self._snapshot(h, state), trial.sizes, error, overfilled=True)

    def _judge(
        self, end: Snapshot, errors: Array, by_site: Array, h: float, overdrawn: bool
    ) -> Trial:
        """Take the worst of three errors: in the bulk, in remnants and in faint changes."""
        now, sizes = self.now, self.equation.sizes(end.state)
        error = max(
            self.control.error(by_site, self.sizes, sizes, h),
            self.remnants.error(self.equation, now, end, self.change, errors, h),
        )
        # A long step that ends out of range is shortened, to find when that began.
        long = error <= 1 and h > PINPOINT * max(self.t, INSTANT * self.control.end)
        if long and (overdrawn or not self.capacity.rates_are_valid(end, self.rtol)):
            return Trial(end, sizes, 10.0)
        if error <= 1 and self._is_blind(end, h):
            return Trial(end, sizes, 10.0)
        if self.threshold:  # at a jump, the error is as large as the change in any step
            return Trial(end, sizes, error)
        present = sizes.max(axis=1) > self.control.floors
        step = Step(now.state, end.state, h, (self.sizes, sizes))
        faint = self.faint.error(step, errors, present, error)
        return Trial(end, sizes, max(error, faint), only_faint=faint > 1 >= error)

    def _is_blind(self, end: Snapshot, h: float) -> bool:
        if not self.schedule.timed and h < 2 * (self.t - self.previous_t):
            return False  # it takes a leap to get there from a step that was good
        made, foretold = end.state - self.now.state, h * self.change
        return any(in_blind_spot(made[k], foretold[k]) for k in self.equation.quantities)

    def _keep_or_adjust(self, trial: Trial, stop: float) -> bool:
        """Judge a trial. If it fails, change whatever will make the next one better."""
        schedule, h = self.schedule, stop - self.t
        if schedule.timed and (trial.error > 1 or h > schedule.spacing(self.t)):
            states = [self.now.known, trial.end.known]
            self.smooth_until = schedule.smooth_until(self.t, stop, states)
            if self.smooth_until < stop:
                return False
        if trial.error > 1 and (
            cause := diagnosis.memory(self.equation, self.now, self.change)
        ):
            raise SolverError(self.t, cause)
        if trial.only_faint:
            self.threshold = thresholds.find(self.rules, self.now.known, trial.end.known)
        if trial.error > 1:
            self.control.reject(h, trial.error)
        elif self.window.room(trial.sizes) < MARGIN:
            self._widen()
        else:
            return True
        self.implicit.slopes.update(self.now, renew=True)
        return False

    def at(self, time: float) -> Known:
        """The cells and site variables at a `time` within the latest step."""
        if time == self.t:
            known = self.equation.settle_and_read(time, self.now.state.copy())
        else:
            fraction = (time - self.previous_t) / (self.t - self.previous_t)
            state = self.method.within(self.previous.state, fraction)
            remove_negatives(self.equation, state)
            known = self.equation.settle_and_read(time, state)
            if self.capacity.restore(state, known, self.previous.known):
                known = self.equation.settle_and_read(time, state)
        if unsolved(self.equation.sites, known):
            raise SolverError(time, self.diagnosis(time - self.t))
        return known

    def diagnosis(self, h: float | None = None) -> str:
        """The likely reason that the run cannot go on, or that a step of `h` would fail."""
        names, control = ["rho", *self.equation.evolving], self.control
        sudden = h is None and control.h < 1e-9 * self.t
        cause = f"{self.threshold or 'a rule may jump or be infinite here'}: smooth it"
        if self.remnants.binding and not self.threshold:
            cause = "a remnant must be followed as it dies or switches: shorten the run"
        return (
            diagnosis.blow_up(names, self.sizes, control.first, sudden)
            or diagnosis.fault_ahead(self.equation, self.now, self.change, h)
            or f"the steps have shrunk to {control.h:.2g}, since {cause}, or raise rtol"
        )

    def _snapshot(self, elapsed: float, state: Array) -> Snapshot:
        t = self.schedule.seen_from(self.t, self.t + elapsed)
        return self.equation.snapshot(t, state)

    def _time_derivative(self, h: float) -> Array | None:
        """How fast the rate of change would change at a fixed state, if rules read t."""
        if not self.schedule.timed:
            return None
        moment, difference = min(max(1e-6 * h, 1e-10 * self.t), h), -self.change
        self.equation.add_change(self._snapshot(moment, self.now.state), difference)
        return difference / moment

    def _require_valid(self, h: float, overfilled: bool) -> None:
        """Stop if the bounds are hiding a fault of the model, and not of the step."""
        now, allowed = self.now, self.rtol / h * self.control.highest[1:]
        if cause := diagnosis.drained(self.equation, now, self.change, allowed):
            raise SolverError(self.t, cause)
        overfills = overfilled and not self.capacity.holds(now, self.change, h, self.rtol)
        if overfills or not self.capacity.rates_are_valid(now, self.rtol):
            raise SolverError(self.t, self.diagnosis(h))

    def _require_local(self) -> None:
        """A rule may begin to look at other sites only when it changes, as a dose does."""
        known, several = self.now.known, self.grid.shape[0] > 1
        if several and (cause := locality.fault(self.rules, known, [known["t"]])):
            raise SolverError(self.t, cause)

    def _arrive(self, now: Snapshot, sizes: Array) -> None:
        self.now, self.sizes, self.smooth_until = now, sizes, np.inf
        self.change[:] = 0
        self.equation.add_change(now, self.change)

    def _widen(self) -> None:
        self._adopt(self.window.widen(self.now.state, self.equation.bins))

    def _adopt(self, start: Array) -> None:
        """Carry on from the state `start`, on as many sites as it has."""
        self.equation = Equation(self.rules, self.grid, self.environment, start.shape[1])
        self.implicit, self.method = Implicit(self.equation), Rosenbrock(*start.shape)
        state, self.spare, self.change = (buffer(*start.shape) for _ in range(3))
        state[:] = start
        self.faint = Faint(self.implicit, self.rtol, self.regrows)
        self._arrive(self._snapshot(0, state), self.equation.sizes(state))
        self.capacity, self.previous = Capacity(self.equation), self.now
