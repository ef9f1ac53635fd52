"""Derivatives of the user's functions, by finite differences, for the implicit factors."""

import numpy as np

from .._checks import Array
from .system import ABSENT, FIELDS, Coefficients, System

NUDGE = 1e-7  # relative size of the differences
LONGEST_WAIT = 32  # steps


class Slopes:
    """The derivatives, renewed less and less often for as long as they do not change.

    Attributes
    ----------
    fields
        Each coefficient's derivative by ρ and then, if there is an environment, by e.
    degradation, production
        Derivatives by n.
    crowding
        The stiff part of the derivatives by ρ and e, for cells and then the environment.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.wait = self.interval = 0
        self._digest = np.empty(0)

    def expire(self) -> None:
        """Have the next update renew them."""
        self.wait = self.interval = 0

    def update(self, state: Array, c: Coefficients) -> None:
        """Renew the derivatives, if they are due."""
        self.wait -= 1
        if self.wait > 0:
            return
        variables = ("rho", "e")[: 1 + self.system.has_environment]
        self.fields = [self._by(variable, c) for variable in variables]
        self.degradation = self._by_n("degradation", state[:-1])
        self.production = self._by_n("production", state[:-1])
        self.crowding = [self._stiff("motility", 0), self._stiff("environment_motility", 1)]

        arrays = [slope[name] for slope in self.fields for name in self.system.functions]
        arrays += [self.degradation, self.production]
        digest = np.array([a.sum(axis=0) for a in arrays if len(a)])
        steady = digest.shape == self._digest.shape and np.all(
            np.abs(digest - self._digest)
            <= 1e-2 * np.abs(digest) + 1e-6 * np.abs(digest).max(initial=0)
        )
        self.interval = min(2 * self.interval + 1, LONGEST_WAIT) if steady else 0
        self.wait, self._digest = self.interval, digest

    def _by(self, variable: str, c: Coefficients) -> Coefficients:
        size = NUDGE * (c[variable].max() or 1.0)
        # Downwards where possible: above a capacity the functions may not be defined.
        nudge = np.where(c[variable] > size, -size, size)
        moved = c | {variable: c[variable] + nudge}
        slope = dict.fromkeys(FIELDS, ABSENT)
        for name in self.system.functions:
            if name not in ("drift", "taxis", "pressure"):
                change = self.system.field(name, moved["rho"], moved["e"]) - c[name]
                if change.any():
                    slope[name] = np.multiply(change, 1 / nudge, out=change)
        return slope

    def _by_n(self, name: str, n: Array) -> Array:
        if not self.system.has(name):
            return ABSENT
        nudge = NUDGE * (n.max() or 1.0)
        change = self.system.integrand(name, n + nudge) - self.system.integrand(name, n)
        return np.ascontiguousarray(change / nudge)

    def _stiff(self, name: str, own: int) -> list[Array]:
        pair, sensing = [ABSENT, ABSENT], self.system.model.sensing
        # Midpoint sensing gives only first derivatives of ρ and e, which are not stiff.
        if sensing != "midpoint":
            pair[: len(self.fields)] = (slope[name] for slope in self.fields)
        # Backward diffusion could make the factor singular, so it is left out.
        pair[own] = (np.minimum if sensing == "target" else np.maximum)(pair[own], 0.0)
        return pair
