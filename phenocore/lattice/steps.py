"""The paper's rule: in a step, a cell takes at most one event, with chance rate × step."""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..errors import SolverError
from ..problem import Problem
from ..rules import steady
from ..rules.rule import Known
from ..rules.schedule import Schedule
from .fields import evolve
from .transitions import EVENTS, MOVES, Counts, Transitions

FEWEST_STEPS = 1000
MOST_CHANCE = 0.25  # of any event, for one cell in one step
MOST_TURNOVER = 0.01  # of a birth or death, whose errors compound
TURNOVER = [EVENTS.index(name) for name in ("divide", "die", "degrade", "branch")]
# Rates are held still through a step. What time, fields and arrivals do to them meanwhile
# may change a chance by this fraction of its limit, or the arrivals by this fraction.
MOST_DRIFT = 0.01
REGROWTH = 1.1  # of a step that was shortened for a change that may now be over
SHORTEST = 1e-12  # of the run: a step is not shortened for drift beyond this
LOOKS_AHEAD = 100  # over the run, for sudden changes in the rules


class Steps:
    """Advances `counts` in place. Cells in a bin are alike, so one draw serves them all."""

    def __init__(
        self,
        transitions: Transitions,
        counts: Counts,
        rng: np.random.Generator,
        problem: Problem,
        times: Array,
        step: float | None,
    ) -> None:
        self.transitions, self.counts, self.rng = transitions, counts, rng
        self.fields, self.end = list(problem.fields.values()), float(times[-1])
        self.schedule = Schedule(transitions.rules, problem.breaks, times)
        self.automatic, self.step = step is None, step or self.end / FEWEST_STEPS
        self.drifting = bool(
            self.fields or transitions.timed or transitions.rules["source"]
        )
        self.t = self.rules_time = self.smooth_until = 0.0
        self.ceiling = 1e15  # more cells than this are taken for blow-up
        self.stats = {"steps": 0, "events": 0, "overfilled": 0, "step": self.step}

    def observe(self, t: float | None = None) -> Known:
        """What the rules read now, with the steady fields solved for."""
        sites = self.transitions.sites
        guess = self.transitions.observe(
            self.counts, self.t if t is None else t, self.fields
        )
        known = steady.settle(sites, guess)
        if steady.unsolved(sites, known) or sites.lacks_a_total(known):
            raise SolverError(self.t, steady.fault(sites, guess) or "")
        return known

    def advance(self, end: float) -> bool:
        """Go past the next step with an event, to `end` at most. False if invalid."""
        counts, transitions, start = self.counts, self.transitions, self.t
        self.rules_time = self.schedule.seen_from(start, start)
        known = self.observe(self.rules_time)
        rates, arrivals, overfull = transitions.rates(counts, known)
        held, fed = np.nonzero(counts), np.nonzero(arrivals)
        chances = rates[:, held[0], held[1]].T
        if not np.isfinite(chances.sum() + arrivals.sum()):
            return False
        self._keep_safe(chances)
        end = min(end, self._next_stop(known))
        seen = partial(self.schedule.seen_from, start)
        while True:
            whole = int((end - start) / self.step + 1e-9)
            step = self.step if whole else end - start
            fields = (
                evolve(transitions.sites, known, start, step, seen) if self.fields else []
            )
            if not (self.automatic and self.drifting):
                break
            drift = self._drift(step, seen(start + step), fields, rates, arrivals)
            if not drift > 1 or step < SHORTEST * self.end:
                break
            self._shorten(step * max(0.9 / drift, 0.1))

        # If rates stand still while nothing happens, quiet steps are drawn in batches.
        arrivals = arrivals[fed]
        busy = step * (counts[held] @ chances.sum(axis=1) + arrivals.sum())
        if self.fields or transitions.timed:
            batch = 1
        elif busy == 0:
            self.t = end
            return True
        else:
            room = 1e5 / (len(chances) + max(len(arrivals), len(counts)))
            batch = int(np.clip(min(2 / busy, room), 1, whole or 1))
        outcomes = np.column_stack([step * chances, np.zeros(len(chances))])  # last: rest
        drawn = self.rng.multinomial(counts[held], outcomes, (batch, len(chances)))[
            ..., :-1
        ]
        made = self.rng.poisson(step * arrivals, (batch, len(arrivals)))
        events = drawn.sum(axis=(1, 2)) + made.sum(axis=1)
        k = int(np.argmax(events > 0)) if events.any() else batch - 1

        self._carry_out(held, drawn[k], known)
        counts[fed] += made[k]
        self.fields = fields

        self.t += (k + 1) * step
        if end - self.t < 1e-9 * self.step:
            self.t = end
        if self.automatic and self.drifting and drift < 0.8:
            self.step = min(REGROWTH * self.step, self.end / FEWEST_STEPS)
        self.stats["steps"] += k + 1
        self.stats["events"] += int(events[k])
        self.stats["overfilled"] += overfull * (k + 1)
        return True

    def _drift(
        self, step: float, t: float, fields: list[Array], rates: Array, arrivals: Array
    ) -> float:
        """How far the rates would have moved by the end of a step, over what is allowed."""
        counts, transitions = self.counts, self.transitions
        expected = counts + step * arrivals
        known = steady.settle(transitions.sites, transitions.observe(expected, t, fields))
        later, later_arrivals, _ = transitions.rates(expected, known)
        changes = step * np.abs(later - rates)[:, counts > 0]
        chances = max(
            changes.sum(axis=0).max(initial=0) / MOST_CHANCE,
            changes[TURNOVER].sum(axis=0).max(initial=0) / MOST_TURNOVER,
        )
        # Arrivals are judged against themselves, the cells already there, and one cell.
        scale = step * arrivals.sum() + MOST_TURNOVER * counts[:, :-1].sum() + 1
        return (
            max(chances, step * np.abs(later_arrivals - arrivals).sum() / scale)
            / MOST_DRIFT
        )

    def _shorten(self, step: float) -> None:
        self.step, self.stats["step"] = float(step), min(self.stats["step"], float(step))

    def _carry_out(self, held: tuple, drawn: Counts, known: Known) -> None:
        """Apply drawn[bin, event], the number of each event in each bin that is `held`."""
        counts, transitions, (sites, bins) = self.counts, self.transitions, held
        taken = dict(zip(EVENTS, drawn.T, strict=True))
        counts[held] += 2 * taken["divide"] - drawn.sum(axis=1)
        for name, (di, dj) in MOVES.items():
            some = np.flatnonzero(taken[name])
            counts[sites[some] + di, bins[some] + dj] += taken[name][some]

        def scatter(some: Counts, movers: Counts, table: Array) -> None:
            chances = table[np.minimum(sites[some], len(table) - 1), bins[some]]
            landed = self.rng.multinomial(
                movers, chances / chances.sum(axis=1, keepdims=True)
            )
            np.add.at(counts[:, :-1], sites[some], landed)

        if (some := np.flatnonzero(taken["switch"])).size:
            scatter(some, taken["switch"][some], transitions.switches(known))
        if (some := np.flatnonzero(taken["branch"])).size:
            mutation = np.broadcast_to(
                transitions.rules["mutation"](known), known["n"].shape
            )
            daughters = 2 * taken["branch"][some]
            mutants = self.rng.binomial(
                daughters, np.maximum(mutation[bins[some], sites[some]], 0)
            )
            counts[sites[some], bins[some]] += daughters - mutants
            scatter(some, mutants, transitions.offspring(known))

    def _next_stop(self, known: Known) -> float:
        """The next break, or sooner if the rules change too suddenly for a whole step."""
        stop = self.schedule.next_break(self.t)
        if not self.transitions.timed:
            return stop
        if self.t >= self.smooth_until:
            ahead = min(
                self.t + self.step * np.ceil(self.end / LOOKS_AHEAD / self.step), stop
            )
            self.smooth_until = self.schedule.smooth_until(self.t, ahead, [known])
        return self.smooth_until

    def _keep_safe(self, rates: Array) -> None:
        """Shorten a step of our choosing if rates have risen; check one of the user's."""
        fastest = rates.sum(axis=1).max(initial=0)
        if self.automatic:
            turnover = rates[:, TURNOVER].sum(axis=1).max(initial=0)
            excess = self.step * max(fastest / MOST_CHANCE, turnover / MOST_TURNOVER)
            if excess > 1:
                self._shorten(0.9 * self.step / excess)
            if self.t + self.step == self.t:
                raise SolverError(
                    self.t, "the rates have blown up. Bound them, or stop earlier"
                )
        elif self.step * fastest > 1:
            raise SolverError(
                self.t,
                f"with step={self.step:g}, a cell's chances add up to "
                f"{self.step * fastest:.3g}. Use a step below {1 / fastest:.3g}, or none",
            )
