"""The paper's rule: in a step, a cell takes at most one event, with chance rate × step."""

import numpy as np

from .._checks import Array
from ..errors import SolverError
from .rates import EVENTS, MOVES, Counts, Rates

FEWEST_STEPS = 1000
MOST_CHANCE = 0.25  # of any event, for one cell in one step
MOST_TURNOVER = 0.01  # of a birth or death, whose errors compound


class Steps:
    """Advances `counts` in place. Cells in a bin are alike, so one draw serves them all."""

    def __init__(
        self,
        rates: Rates,
        counts: Counts,
        rng: np.random.Generator,
        end: float,
        step: float | None,
    ) -> None:
        self.rates, self.counts, self.rng = rates, counts, rng
        self.chosen, self.step = step is None, step or end / FEWEST_STEPS
        self.t, self.ceiling = 0.0, 1e15  # more cells than this are taken for blow-up
        self.stats = {"steps": 0, "events": 0, "overfilled": 0, "step": self.step}

    def advance(self, end: float) -> bool:
        """Go past the next step with an event, to `end` at most. False if invalid."""
        counts = self.counts
        rates, produce, overfull = self.rates._of(counts)
        held = np.nonzero(counts)
        chances = rates[:, held[0], held[1]].T
        if not np.isfinite(chances.sum() + produce.sum()):
            return False
        self._keep_safe(chances)

        # Rates stand still while nothing happens, so quiet steps are drawn in batches.
        whole = int((end - self.t) / self.step + 1e-9)
        step = self.step if whole else end - self.t
        busy = step * (counts[held] @ chances.sum(axis=1) + produce.sum())
        if busy == 0:
            self.t = end
            return True
        batch = int(
            np.clip(min(2 / busy, 1e5 / (len(chances) + len(produce))), 1, whole or 1)
        )
        outcomes = np.column_stack([step * chances, np.zeros(len(chances))])  # last: rest
        drawn = self.rng.multinomial(counts[held], outcomes, (batch, len(chances)))[
            ..., :-1
        ]
        made = self.rng.poisson(step * produce, (batch, len(produce)))
        events = drawn.sum(axis=(1, 2)) + made.sum(axis=1)
        k = int(np.argmax(events > 0)) if events.any() else batch - 1

        taken = dict(zip(EVENTS, drawn[k].T, strict=True))
        counts[held] += 2 * taken["divide"] - drawn[k].sum(axis=1)
        for name, (di, dj) in MOVES.items():
            some = np.flatnonzero(taken[name])
            counts[held[0][some] + di, held[1][some] + dj] += taken[name][some]
        counts[:, -1] += made[k]

        self.t += (k + 1) * step
        if end - self.t < 1e-9 * self.step:
            self.t = end
        self.stats["steps"] += k + 1
        self.stats["events"] += int(events[k])
        self.stats["overfilled"] += overfull * (k + 1)
        return True

    def _keep_safe(self, rates: Array) -> None:
        """Shorten a step of our choosing if rates have risen; check one of the user's."""
        fastest = rates.sum(axis=1).max(initial=0)
        if self.chosen:
            turnover = rates[:, len(MOVES) :].sum(axis=1).max(initial=0)
            excess = self.step * max(fastest / MOST_CHANCE, turnover / MOST_TURNOVER)
            if excess > 1:
                self.step = self.stats["step"] = float(0.9 * self.step / excess)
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
