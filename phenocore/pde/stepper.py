"""A run in progress. `Stepper.advance` is a step: propose, take, judge, keep or shorten."""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..errors import SolverError
from ..problem import Problem
from ..rules.clock import Clock
from ..rules.probing import can_regrow
from ..rules.rule import Known
from ..rules.schedule import Schedule
from ..rules.sites import Sites
from ..rules.steady import UNSOLVED
from ..rules.terms import Rules
from .control.bulk import Bulk
from .control.departures import Departures
from .control.fronts import longest_step
from .control.length import Length
from .control.ranges import Ranges
from .control.remnants import Remnants
from .control.step import Scales, Step
from .equation.bounds import Capacity, remove_negatives
from .equation.change import Equation, Moment
from .lost import Lost
from .method.implicit import Implicit
from .method.rosenbrock import GAMMA, Rosenbrock
from .watch import Watch
from .window import MARGIN, Window

SHORTEST = 1e-14  # step, relative to t, before round-off swamps it


class Stepper:
    """A run at the elapsed time `t`. `_adopt` remakes all that has the window's width."""

    now: Moment
    last: Moment  # where the latest step began

    def __init__(
        self, problem: Problem, clock: Clock, rtol: float, max_steps: float
    ) -> None:
        rules, grid, self.clock = Rules(problem.model), problem.grid, clock
        environment = bool(problem.e0.any() or rules["production"])
        self._equation_on = partial(Equation, rules, grid, environment)
        self.t, self.rtol, self.work = 0.0, rtol, {"steps": 0, "rejected": 0}
        self.schedule = Schedule(rules, problem.breaks, clock)

        amounts = [*[problem.e0] * environment, *problem.fields.values()]
        start = np.vstack([problem.n0.T, *amounts])
        sites = Sites(rules, grid, environment=environment)
        known, end = sites.read(clock.t0, problem.n0.T, amounts), clock(clock.end)
        regrows = [name for name in sites.amounts if can_regrow(rules, name, known, end)]
        self.window = Window(problem, rules, regrows, rtol)
        self._adopt(start[:, : self.window.width])

        self.scales = scales = Scales(self.now, regrows, clock.end)
        self.length = Length(rtol, np.abs(self.now.change).max() / (start.max() or 1.0))
        self.watch = Watch(scales, rtol, max_steps)
        self.lost = Lost(
            scales, rtol, start, grid.shape[1], problem._past.get("lost", -np.inf)
        )
        self.judges = [
            Bulk(scales, rtol),
            Remnants(scales, rtol),
            Departures(scales, rtol),
            Ranges(scales, rtol),
        ]

    @property
    def stats(self) -> dict:
        """The work so far, and what a later leg must know of any remnant that is lost."""
        lost = float(max(*self.lost.largest.values(), *self.lost.clones))
        return self.work | {"lost": lost} if lost > -np.inf else self.work

    def advance(self, output: float) -> None:
        """Take one step. It may pass the `output` time, which `at` then looks back to."""
        next_break = self.schedule.next_break(self.t)
        self.watch.review(self.now, self.length.h, self.work["steps"], next_break)
        if self.window.room(self.now.sizes) < 3 * MARGIN:
            self._widen()
        self.implicit.slopes.update(self.now)
        while True:
            stop = self._propose()
            step = self._take(stop)
            error = max(judge.error(step) for judge in self.judges) if step else np.inf

            states = [self.now.known, *([step.end.known] if step else [])]
            if self.schedule.search(self.t, stop, states, failed=not error <= 1):
                pass  # the next proposal stops short of the sudden change
            elif not (step and error <= 1):
                self.watch.require_no_memory(self.now)
                self.length.shorten(stop - self.t, error)
            elif self.window.room(step.end.sizes) < MARGIN:
                self._widen()
            else:
                return self._keep(step, error)
            self.work["rejected"] += 1
            self.implicit.slopes.update(self.now, renew=True)

    def at(self, time: float) -> Known:
        """The cells and site variables at a `time` within the latest step."""
        now, last, equation = self.now, self.last, self.now.equation
        read = partial(equation.settle_and_read, self.clock(time))
        if time == now.t:
            known = read(now.state.copy())
        else:
            state = self.method.within((time - last.t) / (now.t - last.t))
            remove_negatives(equation, state)
            known = read(state)
            if self.capacity.restore(state, known, last.known):
                known = read(state)
        if UNSOLVED in known:
            raise SolverError(time, self.watch.diagnosis(now, self.length.h, time - now.t))
        return known

    def _propose(self) -> float:
        """Where the next step should end."""
        h = min(self.length.h, longest_step(self.now, self.implicit.slopes.own, self.rtol))
        next_break = self.schedule.next_break(self.t)
        if h < max(SHORTEST * self.t, 1e-250) and self.t + h < next_break:
            raise SolverError(self.t, self.watch.diagnosis(self.now, h))
        return min(self.t + h, self.schedule.next_stop(self.t))

    def _take(self, stop: float) -> Step | None:
        """Step to `stop`, and put right slight breaches of bounds. None if it fails."""
        start, equation, h = self.now, self.now.equation, stop - self.t

        def add_change(elapsed: float, point: Array, out: Array) -> None:
            self._moment(self.t + elapsed, point, out)

        self.implicit.factor(start, GAMMA * h)
        by_time = self._time_derivative(h)
        given = start.state, start.change, by_time
        state, errors = self.method.step(add_change, self.implicit.solve, h, *given)
        if not np.isfinite(errors.sum() + state.max()):
            return None
        if by_time is not None and self.clock.tick:
            # The rules see t only to within a tick. No shorter step mends what that does.
            self.implicit.solve(blur := self.clock.tick * h * by_time)
            errors -= errors.clip(-abs(blur), abs(blur))

        overdrawn, overfilled = -state[equation.bins :].min(initial=0), 0.0
        remove_negatives(equation, state)
        end = self._moment(stop, state)
        if self.capacity.exceeded(end):
            overfilled = self.capacity.restore(state, end.known, start.known)
            end = self._moment(stop, state)
        return Step(
            earlier=self.last,
            start=start,
            end=end,
            h=h,
            errors=errors,
            feedback=self.implicit.local.feedback,
            relax=self.implicit.solve,
            overfilled=overfilled,
            overdrawn=overdrawn,
            smooth=self.schedule.is_smooth(self.t),
        )

    def _keep(self, step: Step, error: float) -> None:
        """Move on to the end of a step."""
        self.work["steps"] += 1
        self.length.keep(step.h, error)
        self.scales.see(step.end.sizes)
        self.window.keep(step.h, step.end.coefficients.growth)
        self.lost.keep(step)
        for judge in self.judges:
            judge.keep(step)

        self.last, self.now = self.now, step.end
        at_break, self.t = step.end.t == self.schedule.next_break(self.t), step.end.t
        if at_break:  # beyond which the rules are different, so they are called again
            self.now = self._moment(self.t, step.end.state)
        overfills = step.overfilled > 0 and not self.capacity.holds(
            self.now, step.h, self.rtol
        )
        self.watch.require_valid(self.now, step.h, overfills)
        if at_break:
            self.watch.require_local(self.now)

    def _moment(self, t: float, state: Array, change: Array | None = None) -> Moment:
        """A `state` within the step from `self.t`. Its rate is added to any `change`."""
        change = np.zeros(state.shape) if change is None else change
        seen = self.schedule.seen_from(self.t, t)
        return self.implicit.equation.moment(t, seen, state, change)

    def _time_derivative(self, h: float) -> Array | None:
        """How fast the rate of change would change at a fixed state, if rules read t."""
        if not self.schedule.timed:
            return None
        now, moment = self.now, min(max(1e-6 * h, 1e-10 * self.t), h)
        # A late clock moves in ticks, and the difference must span many of them.
        moment = max(moment, (h * self.clock.tick) ** 0.5, self.clock.tick)
        return (self._moment(self.t + moment, now.state).change - now.change) / moment

    def _widen(self) -> None:
        self._adopt(self.window.widen(self.now.state, self.now.equation.bins))

    def _adopt(self, start: Array) -> None:
        """Carry on from the state `start`, on as many sites as it has."""
        equation = self._equation_on(start.shape[1])
        self.implicit, self.method = Implicit(equation), Rosenbrock(*start.shape)
        self.capacity = Capacity(equation)
        self.now = self.last = self._moment(self.t, start.copy())
