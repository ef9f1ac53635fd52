"""Takes a step of a given length, and puts right any slight breach of the bounds."""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..rules.rule import Known
from ..rules.schedule import Schedule
from .control.step import Step
from .equation.bounds import Capacity, remove_negatives
from .equation.change import Equation, Moment
from .method.implicit import Implicit
from .method.rosenbrock import GAMMA, Rosenbrock
from .method.slopes import Slopes


class Integrator:
    """The method at work on one equation. It does not judge what it does."""

    def __init__(self, equation: Equation, schedule: Schedule) -> None:
        self.equation, self.schedule, self.clock = equation, schedule, schedule.clock
        self.slopes, self.capacity = Slopes(equation), Capacity(equation)
        self.implicit = Implicit(equation, self.slopes)
        self.method = Rosenbrock(*equation.shape)

    def moment(
        self, since: float, t: float, state: Array, change: Array | None = None
    ) -> Moment:
        """A `state` at `t`, with the rules on the same side of any break as `since`."""
        change = np.zeros(state.shape) if change is None else change
        return self.equation.moment(t, self.schedule.seen_from(since, t), state, change)

    def take(self, earlier: Moment, start: Moment, stop: float) -> Step | None:
        """The step from `start` to `stop`, or None if its result is not finite."""
        h, moment = stop - start.t, partial(self.moment, start.t)

        def add_change(elapsed: float, point: Array, out: Array) -> None:
            moment(start.t + elapsed, point, out)

        self.implicit.factor(start, GAMMA * h)
        solve, by_time = self.implicit.solve, self._time_derivative(start, h)
        given = start.state, start.change, by_time
        state, errors = self.method.step(add_change, solve, h, *given)
        if not np.isfinite(errors.sum() + state.max()):
            return None
        if by_time is not None and self.clock.tick:
            # The rules see t only to within a tick. No shorter step mends what that does.
            solve(blur := self.clock.tick * h * by_time)
            errors -= errors.clip(-abs(blur), abs(blur))

        overdrawn, overfilled = -state[self.equation.bins :].min(initial=0), 0.0
        remove_negatives(self.equation, state)
        end = moment(stop, state)
        if self.capacity.exceeded(end):
            overfilled = self.capacity.restore(state, end.known, start.known)
            end = moment(stop, state)
        return Step(
            earlier=earlier,
            start=start,
            end=end,
            h=h,
            errors=errors,
            feedback=self.implicit.feedback,
            relax=solve,
            overfilled=overfilled,
            overdrawn=overdrawn,
            smooth=self.schedule.is_smooth(start.t),
        )

    def within(self, start: Moment, end: Moment, t: float) -> Known:
        """The cells and site variables at a time `t` within the step last taken."""
        read = partial(self.equation.settle_and_read, self.clock(t))
        if t == end.t:
            return read(end.state.copy())
        state = self.method.within((t - start.t) / (end.t - start.t))
        remove_negatives(self.equation, state)
        known = read(state)
        return read(state) if self.capacity.restore(state, known, start.known) else known

    def _time_derivative(self, now: Moment, h: float) -> Array | None:
        """How fast the rate of change would change at a fixed state, if rules read t."""
        if not self.schedule.timed:
            return None
        lead = min(max(1e-6 * h, 1e-10 * now.t), h)
        # A late clock moves in ticks, and the difference must span many of them.
        lead = max(lead, (h * self.clock.tick) ** 0.5, self.clock.tick)
        return (self.moment(now.t, now.t + lead, now.state).change - now.change) / lead
