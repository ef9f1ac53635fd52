"""The implicit factor for the effect of the site variables on movement in x.

That effect makes the variables themselves diffuse, which is one system in x. A pull enters
as the change in diffusivity that would give the same flux. The system's solution then says
how much the cells and the environment move.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..equation.change import Equation, Snapshot
from . import blocks, feedback, tridiagonal
from .slopes import Slopes

QUICK = 1.5  # 1 + τ times the rate at which an amount relaxes


class Effect(NamedTuple):
    """slopes[k, row, x] of a diffusivity by the unknowns numbered causes[k]."""

    slopes: Array
    causes: Array


class Crowding:
    """Its unknowns are the site variables that rules can read: ρ, totals and amounts."""

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes
        self.target = equation.space.share > 0
        self.first = len(equation.sites.exchange)  # the variables before it are left out
        self.s = np.empty((len(slopes.variables) - self.first, equation.shape[1]))
        self._found_from: dict | None = None

    def factor(self, now: Snapshot, sites: blocks.System) -> None:
        equation, slopes, c = self.equation, self.slopes, now.coefficients
        pulls = {k: pull for k, pull in c.pulls.items() if self._is_quick(k, now, sites)}
        if pulls or self._found_from is not slopes.motility:
            self._found_from = None if pulls else slopes.motility
            self.on_cells = self._effect(slopes.motility, pulls, range(slopes.sums))
            self.on_amounts = self._effect(slopes.diffusion, {}, [slopes.sums])
            self.weights = np.ascontiguousarray(slopes.weights[self.first :])
            self.mean_weights = self.weights.mean(axis=2)
        if not (self.on_cells or self.on_amounts):
            return
        self.n, self.amounts = now.state[: equation.bins], now.state[equation.bins :]
        self.system = system = sites.without_first(self.first)
        # The sums also spread at the frozen diffusivity. Counting the least of it here
        # makes this factor and `Movement` exact together when all phenotypes move alike.
        least = c.motility.min(axis=0)
        for k, weights in enumerate(self.mean_weights):
            system.add_diffusion(k, least)
            self._add_fluxes(k, self.n, weights, self.on_cells)
        # Of the amounts, only the environment has a diffusivity that can vary.
        self._add_fluxes(len(self.weights), self.amounts[:1], np.ones(1), self.on_amounts)
        system.factor()

    def solve(self, cells: Array, amounts: Array) -> None:
        if not (self.on_cells or self.on_amounts):
            return
        s, sums = self.s, len(self.weights)
        tridiagonal.weighted_sums(cells, self.weights, s[:sums])
        s[sums:] = amounts
        self.system.solve(s)
        space = self.target, self.system.conductances, self.equation.space.per_volume
        if self.on_cells:
            slopes, causes = self.on_cells
            feedback.add_crowding(cells, self.n, slopes, causes, s, *space)
        if self.on_amounts:
            slopes, causes = self.on_amounts
            feedback.add_crowding(amounts, self.amounts, slopes, causes, s, *space)

    def _is_quick(self, name: str, now: Snapshot, sites: blocks.System) -> bool:
        """Whether a variable answers the cells within a step. If not, it is not stiff."""
        k = self.slopes.variables.index(name)
        if k < self.slopes.sums or name in self.equation.sites.steady:
            return True
        spreads = now.coefficients.diffusion[k - self.slopes.sums].any()
        return bool(spreads or sites.local[k, k].max() > QUICK)

    def _add_fluxes(
        self, k: int, density: Array, weights: Array, effect: Effect | None
    ) -> None:
        if effect:
            onwards, back = self.system.onwards[k], self.system.back[k]
            feedback.face_sums(density, *effect, weights, self.target, onwards, back)

    def _effect(
        self, slopes: dict[int, Array], pulls: dict[str, Array], own: range | list[int]
    ) -> Effect | None:
        """The stiff part of `slopes` and `pulls`, which move the variables `own`."""
        # Midpoint sensing gives only first derivatives of the variables: nothing stiff.
        stiff = {} if self.equation.space.share == 0.5 else dict(slopes)
        for name, pull in pulls.items():
            k = self.slopes.variables.index(name)
            stiff[k] = stiff.get(k, 0) + (pull if self.target else -pull)
        for k in stiff.keys() & own:  # backward diffusion could make the factor singular
            stiff[k] = (np.minimum if self.target else np.maximum)(stiff[k], 0.0)
        if not stiff:
            return None
        stacked = np.ascontiguousarray(np.broadcast_arrays(*stiff.values()))
        return Effect(stacked, np.array(list(stiff)) - self.first)
