"""The implicit factor for the effect of the site variables on movement in x.

A change s in the site variables changes the diffusivity by δD = Σₖ effects[k] s[k]. Under
target sensing, with a prime for the next site, the flux towards +x goes as D′ n − D n′.
So it changes by

    δD′ n − δD n′,

and under origin sensing by δD n − δD′ n′. Each variable is a weighted sum of the rows. The
same sum of these fluxes makes the variables themselves diffuse, which is a system in x for
s. Its solution gives δD, and so how much the cells and the environment move. A pull enters
as the change in diffusivity that would give the same flux.
"""

from collections import defaultdict

import numpy as np

from ..._support.checks import Array
from ...numerics.diffusion import diffuse
from ...numerics.system import System
from ..equation.change import Equation, Moment
from ..equation.jumps import apply
from ..equation.stencils import add_product
from .slopes import Slopes

QUICK = 1.5  # 1 + τ times the rate at which an amount relaxes


class Crowding:
    """Its unknowns are the site variables that rules can read: ρ, totals and amounts."""

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes
        self.target = equation.space.share > 0
        self.first = len(equation.sites.exchange)  # skips the sums that only e reads
        self._found_from: dict | None = None  # the slopes that `effects` were made from

    def factor(self, now: Moment, sites: System) -> None:
        slopes, c, self.state = self.slopes, now.coefficients, now.state
        pulls = {k: pull for k, pull in c.pulls.items() if self._is_quick(k, now, sites)}
        if pulls or self._found_from is not slopes.motility:
            self._found_from = None if pulls else slopes.motility
            self._find_effects(pulls)
        if not self.effects:
            return
        self.system = system = sites.without_first(self.first)
        # The sums also spread at the frozen diffusivity. Counting the least of it here
        # makes this factor and `Movement` exact together when all phenotypes move alike.
        least = c.motility.min(axis=0)
        for k in range(slopes.sums - self.first):
            system.add_diffusion(k, least)
        # Under target sensing a site's diffusivity moves its neighbours, else its own.
        left, right = now.state[:, :-1], now.state[:, 1:]
        left, right = (right, left) if self.target else (left, right)
        push = -system.conductances if self.target else system.conductances
        for k, effect in self.effects.items():
            system.onwards[:, k] += push * self.mean_weights.dot(effect[:, :-1] * left)
            system.back[:, k] += push * self.mean_weights.dot(effect[:, 1:] * right)
        system.factor()

    def solve(self, b: Array) -> None:
        if self.effects:
            self.system.solve(s := apply(self.weights, b))
            change = np.zeros(b.shape)  # in each row's diffusivity
            for k, effect in self.effects.items():
                add_product(s[k : k + 1], effect, change)
            space = float(self.target), self.system.conductances, self.system.space.volumes
            diffuse(self.state, change, *space, b)

    def _is_quick(self, name: str, now: Moment, sites: System) -> bool:
        """Whether a variable answers the cells within a step. If not, it is not stiff."""
        k = self.slopes.variables.index(name)
        if k < self.slopes.sums or name in self.equation.sites.steady:
            return True
        spreads = now.coefficients.diffusion[k - self.slopes.sums].any()
        return bool(spreads or sites.local[k, k].max() > QUICK)

    def _find_effects(self, pulls: dict[str, Array]) -> None:
        """effects[k][row, x]: how each row's diffusivity answers the k-th unknown."""
        equation, slopes, bins = self.equation, self.slopes, self.equation.bins
        found: dict[int, Array] = defaultdict(lambda: np.zeros(equation.shape))
        # Midpoint sensing gives only first derivatives of the variables: nothing stiff.
        if equation.space.share != 0.5:
            for k, slope in slopes.motility.items():
                found[k][:bins] = slope
            for k, slope in slopes.diffusion.items():
                found[k][bins:] = slope
        for name, pull in pulls.items():
            found[slopes.variables.index(name)][:bins] += pull if self.target else -pull
        for k, effect in found.items():  # backward diffusion could make this singular
            own = effect[:bins] if k < slopes.sums else effect[bins + k - slopes.sums]
            (np.minimum if self.target else np.maximum)(own, 0.0, out=own)
        self.effects = {k - self.first: effect for k, effect in found.items()}
        self.weights = slopes.weights[self.first :]
        self.mean_weights = self.weights.mean(axis=2)
