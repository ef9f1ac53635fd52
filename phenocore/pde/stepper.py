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
from .diagnosis import diagnosis
from .equation.change import Equation, Moment
from .integrator import Integrator
from .lost import Lost
from .watch import Watch
from .window import MARGIN, Window

JUDGES = Bulk, Remnants, Departures, Ranges
SHORTEST = 1e-14  # step, relative to t, before round-off swamps it


class Stepper:
    """A run that has reached `now`, by a step that began at `last`."""

    now: Moment
    last: Moment

    def __init__(
        self, problem: Problem, clock: Clock, rtol: float, max_steps: float
    ) -> None:
        rules, grid = Rules(problem.model), problem.grid
        environment = bool(problem.e0.any() or rules["production"])
        self._equation_on = partial(Equation, rules, grid, environment)
        self.rtol, self.work = rtol, {"steps": 0, "rejected": 0}
        self.schedule = Schedule(rules, problem.breaks, clock)

        amounts = [*[problem.e0] * environment, *problem.fields.values()]
        start = np.vstack([problem.n0.T, *amounts])
        sites = Sites(rules, grid, environment=environment)
        known, end = sites.read(clock.t0, problem.n0.T, amounts), clock(clock.end)
        regrows = [name for name in sites.amounts if can_regrow(rules, name, known, end)]
        self.window = Window(problem, rules, regrows, rtol)
        self._adopt(0.0, start[:, : self.window.width].copy())

        self.scales = scales = Scales(self.now, regrows, clock.end)
        self.judges = [judge(scales, rtol) for judge in JUDGES]
        self.length = Length(rtol, np.abs(self.now.change).max() / (start.max() or 1.0))
        self.watch = Watch(scales, rtol, max_steps)
        lost = problem._past.get("lost", -np.inf)
        self.lost = Lost(scales, rtol, start, grid.shape[1], lost)

    @property
    def t(self) -> float:
        return self.now.t

    @property
    def stats(self) -> dict:
        return self.work | self.lost.stats

    def advance(self, output: float) -> None:
        """Take one step. It ignores the `output` time, which `at` can look back to."""
        next_break = self.schedule.next_break(self.t)
        self.watch.review(self.now, self.length.h, self.work["steps"], next_break)
        if self.window.room(self.now) < 3 * MARGIN:
            self._widen()
        self.integrator.slopes.update(self.now)
        while True:
            stop = self._propose()
            step = self.integrator.take(self.last, self.now, stop)
            error = max(judge.error(step) for judge in self.judges) if step else np.inf

            states = [self.now.known, *([step.end.known] if step else [])]
            if self.schedule.search(self.t, stop, states, failed=not error <= 1):
                pass  # the next proposal stops short of the sudden change
            elif not (step and error <= 1):
                self.watch.require_no_memory(self.now)
                self.length.shorten(stop - self.t, error)
            elif self.window.room(step.end) < MARGIN:
                self._widen()
            else:
                return self._keep(step, error)
            self.work["rejected"] += 1
            self.integrator.slopes.update(self.now, renew=True)

    def at(self, time: float) -> Known:
        """The cells and site variables at a `time` within the latest step."""
        known = self.integrator.within(self.last, self.now, time)
        if UNSOLVED in known:
            cause = diagnosis(self.now, self.scales, self.length.h, time - self.t)
            raise SolverError(time, cause)
        return known

    def _propose(self) -> float:
        """Where the next step should end."""
        limit = longest_step(self.now, self.integrator.slopes.own, self.rtol)
        h, next_break = min(self.length.h, limit), self.schedule.next_break(self.t)
        if h < max(SHORTEST * self.t, 1e-250) and self.t + h < next_break:
            raise SolverError(self.t, diagnosis(self.now, self.scales, h))
        return min(self.t + h, self.schedule.next_stop(self.t))

    def _keep(self, step: Step, error: float) -> None:
        """Move on to the end of a step."""
        self.work["steps"] += 1
        self.length.keep(step.h, error)
        for part in (self.scales, self.window, self.lost, *self.judges):
            part.keep(step)

        at_break = step.end.t == self.schedule.next_break(self.t)
        self.last, self.now = step.start, step.end
        if at_break:  # beyond which the rules are different, so they are called again
            self.now = self.integrator.moment(self.t, self.t, step.end.state)
        self.watch.require_valid(self.now, step)
        if at_break:
            self.watch.require_local(self.now)

    def _widen(self) -> None:
        self._adopt(self.t, self.window.widen(self.now))

    def _adopt(self, t: float, state: Array) -> None:
        """Carry on from this `state`, on as many sites as it has."""
        self.integrator = Integrator(self._equation_on(state.shape[1]), self.schedule)
        self.now = self.last = self.integrator.moment(t, t, state)
