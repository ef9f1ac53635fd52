"""The PDE as a system of ordinary differential equations, one for each grid cell.

    state → site variables → coefficients → rate of change

A state is one array [row, x]: a row of n for each phenotype, then a row for each amount.
A new term in `rules.terms.TERMS` appears among the `Coefficients` by itself. Add its effect
in `Equation._add_cells`, or in `Sites.reaction` if it acts on e. If it moves cells, say so
in `Equation.__init__`.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ...grid import Grid
from ...rules import probing
from ...rules.rule import Known
from ...rules.steady import UNSOLVED, settle
from ...rules.terms import Rules
from . import jumps, stencils
from .coefficients import ActiveTerms, Coefficients


class Moment(NamedTuple):
    """A state at the elapsed time `t`, and all that follows from it.

    A *quantity* is the cells, or one amount that evolves. Its *size* at a site is ρ, or
    that amount.
    """

    equation: "Equation"
    t: float
    state: Array
    known: Known
    coefficients: Coefficients
    reactions: list[Array]  # a row for each amount
    change: Array  # the rate of change. In a stage, it is added to what was there
    sizes: Array  # [quantity, x]

    def growth(self, quantity: int) -> Array:
        """For each unit of it: the cells' births less deaths, or an amount's reaction."""
        if quantity == 0:
            return self.coefficients.growth
        amount = self.equation.quantities[quantity].start - self.equation.bins
        return self.reactions[amount] / (self.sizes[quantity] + 1e-300)


class Equation(ActiveTerms):
    """The rate of change of any state, on the first `width` sites of a grid."""

    def __init__(self, rules: Rules, grid: Grid, environment: bool, width: int) -> None:
        super().__init__(rules, grid, environment, width)
        sites = self.sites
        self.shape = (self.bins + len(sites.amounts), width)
        self.evolving = [name for name in sites.amounts if name not in sites.steady]
        self.space = stencils.Space(
            rules.share, sites.conductances, sites.volumes, 1 / sites.volumes
        )
        rows = [self.bins + sites.amounts.index(name) for name in self.evolving]
        # The rows of each quantity: the cells, and then each evolving amount.
        self.quantities = [slice(0, self.bins), *(slice(k, k + 1) for k in rows)]

        self.flows = "drift" in self.has or bool(self.pulls)
        self.moves_in_x = "motility" in self.has or self.flows
        self.moves_in_y = bool(self.has & {"phenotype_diffusion", "phenotype_drift"})
        self.mixes = self.moves_in_y or bool(self.has & {"switching", "offspring"})

    def moment(self, t: float, seen: float, state: Array, change: Array) -> Moment:
        """Add the rate of change at `state` to `change`. Rules are told the time `seen`."""
        known = self.settle_and_read(seen, state)
        reactions = [self.sites.reaction(name, known) for name in self.sites.amounts]
        sizes = np.concatenate([known[name] for name in ("rho", *self.evolving)])
        c = self.coefficients(known)
        now = Moment(self, t, state, known, c, reactions, change, sizes)
        self._add_cells(now, change[: self.bins])
        if reactions:
            self._add_amounts(now, change[self.bins :])
        return now

    def settle_and_read(self, t: float, state: Array) -> Known:
        """The site variables. Steady fields are solved for, and kept as the next guess."""
        sites = self.sites
        known = settle(sites, sites.read(t, state[: self.bins], state[self.bins :]))
        if UNSOLVED not in known:
            for name in sites.steady:
                state[self.bins + sites.amounts.index(name)] = known[name]
        return known

    def _add_cells(self, now: Moment, cells: Array) -> None:
        c, n = now.coefficients, now.state[: self.bins]
        stencils.diffuse_and_grow(n, c.motility, c.growth, *self.space, cells)
        if self.flows:
            stencils.advect(n, self.flow(now), self.space.per_volume, cells)
        if self.moves_in_y:
            spread, drifts = c.phenotype_diffusion, "phenotype_drift" in self.has
            stencils.move_in_phenotype(n, spread, c.phenotype_drift, drifts, self.dy, cells)
        if "source" in self.has:
            cells += c.source
        if c.jumps:
            cells += jumps.change(c.jumps, n)
        if self.sites.lacks_a_total(now.known):
            cells += np.nan

    def _add_amounts(self, now: Moment, rates: Array) -> None:
        sites, known, amounts = self.sites, now.known, now.state[self.bins :]
        spread = now.coefficients.diffusion
        stencils.diffuse_and_grow(amounts, spread, sites.nothing, *self.space, rates)
        for k, (name, rate) in enumerate(zip(sites.amounts, now.reactions, strict=True)):
            if name in sites.steady:  # it has no rate of change, or NaN if no solution
                rates[k] = 0 * known[name]
                continue
            if amounts[k].min() < 0:  # a stiff decay must pull a dip below zero back up
                mirrored = known | {name: np.abs(amounts[k : k + 1])}
                rate = 2 * rate - sites.reaction(name, mirrored)
            rates[k] += rate[0]

    def flow(self, now: Moment) -> Array:
        """Drift, taxis and pressure as one velocity towards +x, times each face's area."""
        c, conductances = now.coefficients, self.space.conductances
        parts = [
            (name, pull, now.known[name][0, 1:] - now.known[name][0, :-1])
            for name, pull in c.pulls.items()
        ]
        if "drift" in self.has:
            parts.append(("x", c.drift, np.full(conductances.size, -self.dx)))
        flow = np.zeros((max(len(part[1]) for part in parts), self.shape[1]))
        for name, coefficient, rise in parts:
            blockable = probing.can_be_blocked(self.rules, name, now.known)
            stencils.add_flow(coefficient, rise * conductances, blockable, flow)
        return flow
