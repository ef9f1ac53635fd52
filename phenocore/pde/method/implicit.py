"""An approximation to I − τJ, with J the Jacobian, as a product of cheap factors.

    I − τJ ≈ (I − τC) (I − τM) (I − τL) (I − τK), solved from left to right

C, `Crowding`   how movement in x changes, because the site variables do
M, `Movement`   movement in x at frozen coefficients, allowing for fast death
L, `Local`      growth and movement in y, and the amounts' reactions and diffusion
K, `Jumps`      jumps in phenotype, when they are fast

Both C and L act through the site variables, so each first solves a small `System` for how
those change. Each factor is solved in time proportional to the number of sites, and none
loses cells by moving them. The method keeps its order with any matrix, so what is left out
costs steps, not accuracy.
"""

from functools import partial
from typing import Any

import numpy as np

from ..._support.checks import Array
from ...numerics.chain import Solve
from ...numerics.system import System
from ..equation import jumps, stencils
from ..equation.change import Equation, Moment
from .crowding import Crowding
from .lines import along_x, along_y
from .slopes import Slopes

FAST_JUMPS = 0.25  # τ times a cell's rate of jumping, below which explicit steps are stable
FAST_DEATH = 0.15  # τ times a rate of death, below which movement need not allow for it
RARE = 1e-4  # of the cells at every site: such a clone does not crowd itself


class Implicit:
    """The product of the factors that an equation needs."""

    feedback: Array  # [variable, x]: the rate at which each feeds itself, unless steady

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes
        self.crowding = Crowding(equation, slopes)
        self.movement = Movement(equation)
        self.local = Local(equation, slopes)
        self.jumps = Jumps(equation, slopes)
        self._lasting = np.array([k not in equation.sites.steady for k in slopes.variables])
        # A steady field has no part in I.
        self._identity = np.diag(self._lasting + 1e-200)[..., None] + equation.sites.nothing

    def factor(self, now: Moment, tau: float) -> None:
        """Prepare to solve about this state. The slopes must be up to date."""
        sites = self._site_system(now, tau)
        self.crowding.factor(now, sites)
        self.movement.factor(now, tau)
        self.local.factor(now, sites, tau)
        self.jumps.factor(now, tau)
        self.feedback = (1 - np.diagonal(sites.local).T[self._lasting]) / tau

    def solve(self, b: Array) -> None:
        """Replace b, shaped like a state, by about (I − τJ)⁻¹ b."""
        cells = b[: self.equation.bins]
        self.crowding.solve(b)
        self.movement.solve(cells)
        self.jumps.solve(cells, self.local.solve(cells, b))

    def _site_system(self, now: Moment, tau: float) -> System:
        """I − τJ for the site variables alone, as if the cells did not answer them."""
        system, sums = (
            System(self._identity.copy(), self.equation.space, tau),
            self.slopes.sums,
        )
        system.local[sums:] -= tau * self.slopes.reactions
        for k in self.equation.spreading:
            system.add_diffusion(sums + k, now.coefficients.diffusion[k])
        return system


class Movement:
    """Movement of cells along x, at frozen coefficients."""

    def __init__(self, equation: Equation) -> None:
        self.equation = equation

    def factor(self, now: Moment, tau: float) -> None:
        equation, c = self.equation, now.coefficients
        if equation.moves_in_x:
            flow = equation.flow(now.known, c) if equation.flows else None
            growth = self._growth(now, tau)
            self._solve = along_x(c.motility, flow, growth, equation.space, tau)

    def _growth(self, now: Moment, tau: float) -> Array | None:
        """What movement allows for: fast death, and all the growth of a very rare clone.

        Other growth is held in check by crowding or mixing, which `Local` solves with it.
        """
        growth, n = now.coefficients.growth, now.state[: self.equation.bins]
        if -tau * now.least_growth[0] < FAST_DEATH:
            return None
        if self.equation.mixes or tau * growth.max() < FAST_DEATH:
            return growth.clip(-np.inf, 0)
        rare = np.all(n <= RARE * n.sum(axis=0), axis=1, keepdims=True)
        return np.where(rare, growth, growth.clip(-np.inf, 0))

    def solve(self, cells: Array) -> None:
        if self.equation.moves_in_x:
            self._solve(cells)


class Local:
    """At each site a tridiagonal matrix in y, bordered by the site variables.

    Eliminating the cells leaves one system in x for those variables. It holds each
    amount's diffusion together with its reaction, so both may be stiff.
    """

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes
        self.widths = np.full(equation.bins, equation.dy)

    def factor(self, now: Moment, sites: System, tau: float) -> None:
        equation, slopes, n = self.equation, self.slopes, now.known["n"]
        self._solve_cells, self.border = self._factor_cells(now, tau), sites
        # How the cells answer each variable, and so how the sums do.
        self.responses, self.tau = {}, tau
        for k, (spread, drift, growth, source) in slopes.local.items():
            self.responses[k] = response = growth * n
            if not (spread is drift is equation.sites.nothing):
                stencils.move_in_phenotype(n, spread, drift, equation.dy, response)
            if "source" in equation.has:
                response += source
            self._solve_cells(response)
            sites.local[:, k] -= tau * jumps.apply(slopes.weights[:, : len(n)], response)
        sites.factor()

    def solve(self, cells: Array, b: Array) -> Array:
        """Solve for b, whose first rows are `cells`. Return the result's site variables."""
        self._solve_cells(cells)
        self.border.solve(s := jumps.apply(self.slopes.weights, b))
        b[len(cells) :] = s[self.slopes.sums :]
        causes = self.tau * s
        for k, response in self.responses.items():
            stencils.add_product(causes[k : k + 1], response, cells)
        return s

    def _factor_cells(self, now: Moment, tau: float) -> Solve:
        """Growth and movement in y, at fixed site variables."""
        c = now.coefficients
        if not self.equation.moves_in_y:
            return partial(_scale, 1 / (1 - tau * c.growth))
        return along_y(c.phenotype_diffusion, c.phenotype_drift, c.growth, self.widths, tau)


def _scale(factors: Array, cells: Array) -> None:
    cells *= factors


class Jumps:
    """A dense matrix in y. Sites that share a rule share the matrix of the fastest."""

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes

    def factor(self, now: Moment, tau: float) -> None:
        equation, kinds, self.responses = self.equation, now.coefficients.jumps, {}
        rates: Any = sum(matrix * rate.max(axis=1, keepdims=True) for matrix, rate in kinds)
        self.needed = bool(kinds) and -tau * np.diagonal(rates).min() > FAST_JUMPS
        if not self.needed:
            return
        matrices = np.eye(equation.bins) - tau * np.moveaxis(rates, 2, 0)
        inverses = np.moveaxis(np.linalg.inv(matrices), 0, 2)
        self.inverses = inverses / inverses.sum(axis=0)  # so that round-off makes no cells
        # How the jumps answer each site variable.
        n, sites = now.state[: equation.bins], equation.sites
        for k, name in list(enumerate(self.slopes.variables))[len(sites.exchange) :]:
            moved, nudge = sites.nudged(now.known, name)
            changes = []
            for new, old in zip(equation.coefficients(moved).jumps, kinds, strict=True):
                changes.append(jumps.Jump(new.generator, new.rate - old.rate))
                if new.generator is not old.generator:
                    changes.append(jumps.Jump(new.generator - old.generator, old.rate))
            self.responses[k] = jumps.change(changes, n) * (tau / nudge)

    def solve(self, cells: Array, variables: Array) -> None:
        if self.needed:
            for k, response in self.responses.items():
                cells += response * variables[k]
            cells[:] = jumps.apply(self.inverses, cells)
