"""An approximation to I − τJ, with J the Jacobian, as a product of cheap factors.

`Crowding`  the effect of the site variables on movement in x
`Movement`  movement in x at frozen coefficients
`Local`     growth and movement in y, and all that the amounts do
`Jumps`     jumps in phenotype, when they are fast

Each is solved in time proportional to the number of sites, and each conserves cells. The
method keeps its order with any matrix, so what is left out costs steps, not accuracy.
"""

from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import buffer, kernel
from ..equation import jumps, stencils
from ..equation.change import Equation, Moment
from . import blocks, tridiagonal
from .crowding import Crowding
from .slopes import Slopes, site_variables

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
        self._lasting = [name not in equation.sites.steady for name in slopes.variables]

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

    def _site_system(self, now: Moment, tau: float) -> blocks.System:
        """I − τJ for the site variables alone, as if the cells did not answer them."""
        equation, slopes = self.equation, self.slopes
        system = blocks.System(len(slopes.variables), equation.space, tau)
        for k, name in enumerate(slopes.variables):  # a steady field has no part in I
            system.local[k, k] = 1e-200 if name in equation.sites.steady else 1
        for k, diffusivity in enumerate(now.coefficients.diffusion):
            system.local[slopes.sums + k] -= tau * slopes.reactions[k]
            system.add_diffusion(slopes.sums + k, diffusivity)
        return system


class Movement:
    """Movement of cells along x: a tridiagonal matrix for each phenotype."""

    def __init__(self, equation: Equation) -> None:
        self.equation, self.lu = equation, np.empty((3, 0, 0))

    def factor(self, now: Moment, tau: float) -> None:
        equation, motility = self.equation, now.coefficients.motility
        if equation.moves_in_x:
            flow = equation.flow(now) if equation.flows else equation.sites.nothing
            growth = self._growth(now, tau)
            rows = max(len(motility), len(flow), len(growth))
            if rows != self.lu.shape[1]:
                self.lu = buffer(3, rows, equation.shape[1])
            tridiagonal.factor_x(motility, flow, growth, *equation.space, tau, self.lu)

    def _growth(self, now: Moment, tau: float) -> Array:
        """What movement allows for: fast death, and all the growth of a very rare clone.

        Other growth is held in check by crowding or mixing, which `Local` solves with it.
        """
        growth, n = now.coefficients.growth, now.state[: self.equation.bins]
        if -tau * growth.min() < FAST_DEATH:
            return np.zeros((1, 1))
        if self.equation.mixes or tau * growth.max() < FAST_DEATH:
            return np.minimum(growth, 0)
        rare = np.all(n <= RARE * n.sum(axis=0), axis=1, keepdims=True)
        return np.where(rare, growth, np.minimum(growth, 0))

    def solve(self, cells: Array) -> None:
        if self.equation.moves_in_x:
            tridiagonal.solve_x(self.lu, cells)


class Local:
    """At each site a tridiagonal matrix in y, bordered by the site variables.

    Eliminating the cells leaves one system in x for those variables. It holds each
    amount's diffusion together with its reaction, so both may be stiff.
    """

    def __init__(self, equation: Equation, slopes: Slopes) -> None:
        self.equation, self.slopes = equation, slopes
        self.lu = buffer(3, equation.bins, equation.shape[1])

    def factor(self, now: Moment, sites: blocks.System, tau: float) -> None:
        equation, slopes, c = self.equation, self.slopes, now.coefficients
        n, dy, self.border = now.state[: equation.bins], equation.dy, sites
        if equation.moves_in_y:
            spread, drift = c.phenotype_diffusion, c.phenotype_drift
            tridiagonal.factor_y(spread, drift, c.growth, dy, tau, self.lu)
        else:
            self.diagonal = 1 / (1 - tau * c.growth)
        # How the cells answer each variable, and so how the sums do.
        self.causes = np.array([*slopes.local], int)
        self.responses = buffer(len(self.causes), *n.shape)
        for (k, slope), response in zip(slopes.local.items(), self.responses, strict=True):
            spread, drift, growth, source = slope
            np.multiply(growth, n, out=response)
            if not (spread is drift is equation.sites.nothing):
                stencils.move_in_phenotype(n, spread, drift, True, dy, response)
            if "source" in equation.has:
                response += source
            self._solve_cells(response)
            sites.local[: slopes.sums, k] -= tau * site_variables(slopes.weights, response)
        self.tau = tau
        sites.factor()

    def solve(self, cells: Array, b: Array) -> Array:
        """Solve for b, whose first rows are `cells`. Return the result's site variables."""
        self._solve_cells(cells)
        self.border.solve(s := site_variables(self.slopes.weights, b))
        b[len(cells) :] = s[self.slopes.sums :]
        _add_responses(cells, self.responses, self.causes, s, self.tau)
        return s

    def _solve_cells(self, cells: Array) -> None:
        """Solve in place at fixed site variables."""
        if self.equation.moves_in_y:
            tridiagonal.solve_y(self.lu, cells)
        else:
            cells *= self.diagonal


@kernel
def _add_responses(b: Array, responses: Array, causes: Array, s: Array, tau: float) -> None:
    """b[y, x] += τ Σₖ responses[k, y, x] s[causes[k], x]."""
    for j in range(len(b)):
        for k in range(len(causes)):
            line, response, cause = b[j], responses[k, j], s[causes[k]]
            for i in range(len(line)):
                line[i] += response[i] * (tau * cause[i])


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
