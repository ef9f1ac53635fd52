"""The implicit factor for the effect of the site variables on movement in x.

That effect makes the variables themselves diffuse, which is one system in x. A pull enters
as the change in diffusivity that would give the same flux. The system's solution then says
how much the cells and the environment move.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.change import Equation, Moment
from ..equation.jumps import apply
from ..equation.stencils import row
from . import blocks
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
        self._found_from: dict | None = None

    def factor(self, now: Moment, sites: blocks.System) -> None:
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
        s = np.concatenate([apply(self.weights, cells), amounts])
        self.system.solve(s)
        space = self.target, self.system.conductances, self.equation.space.per_volume
        if self.on_cells:
            slopes, causes = self.on_cells
            _add_movement(cells, self.n, slopes, causes, s, *space)
        if self.on_amounts:
            slopes, causes = self.on_amounts
            _add_movement(amounts, self.amounts, slopes, causes, s, *space)

    def _is_quick(self, name: str, now: Moment, sites: blocks.System) -> bool:
        """Whether a variable answers the cells within a step. If not, it is not stiff."""
        k = self.slopes.variables.index(name)
        if k < self.slopes.sums or name in self.equation.sites.steady:
            return True
        spreads = now.coefficients.diffusion[k - self.slopes.sums].any()
        return bool(spreads or sites.local[k, k].max() > QUICK)

    def _add_fluxes(
        self, k: int, density: Array, weights: Array, effect: Effect | None
    ) -> None:
        """Add how the k-th unknown's flux answers each cause, on either side of a face.

        Under target sensing a site's diffusivity moves its neighbours' cells, else its own.
        """
        for slope, cause in zip(*effect, strict=True) if effect else ():
            weighted = slope * (-weights if self.target else weights)[:, None]
            left, right = density[:, :-1], density[:, 1:]
            left, right = (right, left) if self.target else (left, right)
            self.system.onwards[k, cause, :-1] += np.einsum(
                "yx,yx->x", weighted[:, :-1], left
            )
            self.system.back[k, cause, :-1] += np.einsum("yx,yx->x", weighted[:, 1:], right)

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


@kernel
def _add_movement(
    b: Array,
    n: Array,
    slopes: Array,
    causes: Array,
    s: Array,
    target: bool,
    conductances: Array,
    per_volume: Array,
) -> None:
    """Add the movement of `n` when its diffusivity changes by Σₖ slopes[k] s[causes[k]]."""
    rows, nx = n.shape
    change, flux = np.zeros(nx), np.zeros(nx + 1)
    shift, sign = (1, -1.0) if target else (0, 1.0)
    for j in range(rows):
        for k in range(len(causes)):
            effect, cause, kept = row(slopes[k], j), s[causes[k]], 1.0 if k else 0.0
            for i in range(nx):
                change[i] = kept * change[i] + effect[i] * cause[i]
        line, moved_by_left, moved_by_right = b[j], n[j, shift:], n[j, 1 - shift :]
        for i in range(nx - 1):
            net = change[i] * moved_by_left[i] - change[i + 1] * moved_by_right[i]
            flux[i + 1] = sign * conductances[i] * net
        for i in range(nx):
            line[i] += (flux[i] - flux[i + 1]) * per_volume[i]
