"""The PDE as a system of ordinary differential equations, one for each grid cell.

    state → site variables → coefficients → rate of change

A state is one array [row, x]: a row of n for each phenotype, then a row for each amount.
To add a term, give it a place in `Equation.coefficients` and `Equation._add_cells`, and say
in `Equation.__init__` if it moves cells.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ...grid import Grid
from ...rules import probing
from ...rules.rule import Known, Rule
from ...rules.sites import Sites
from ...rules.steady import UNSOLVED, settle
from ...rules.terms import Rules, by_destination
from . import jumps, stencils
from .jumps import Jump


class Coefficients(NamedTuple):
    """Arrays [y, x], with a single row if all phenotypes are alike."""

    motility: Array
    drift: Array
    pulls: dict[str, Array]  # the velocity for each unit of a site variable's gradient
    phenotype_diffusion: Array
    phenotype_drift: Array  # on the faces between bins
    growth: Array  # births less deaths
    source: Array
    jumps: list[Jump]
    diffusion: Array  # [amount, x]
    raw: dict[Rule, Array]  # what each function returned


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
    change: Array  # the state's rate of change
    sizes: Array  # [quantity, x]

    def growth(self, quantity: int) -> Array:
        """For each unit of it: the cells' births less deaths, or an amount's reaction."""
        if quantity == 0:
            return self.coefficients.growth
        amount = self.equation.quantities[quantity].start - self.equation.bins
        return self.reactions[amount] / (self.sizes[quantity] + 1e-300)


class Equation:
    """The rate of change of any state, on the first `width` sites of a grid."""

    def __init__(self, rules: Rules, grid: Grid, environment: bool, width: int) -> None:
        self.rules, self.dx, self.dy, self.bins = rules, grid.dx, grid.dy, grid.shape[1]
        self.sites = sites = Sites(rules, grid, width, environment, exchange=environment)
        self.shape = (self.bins + len(sites.amounts), width)
        self.evolving = [name for name in sites.amounts if name not in sites.steady]
        self.space = stencils.Space(
            rules.share, sites.conductances, sites.volumes, 1 / sites.volumes
        )
        rows = [self.bins + sites.amounts.index(name) for name in self.evolving]
        # The rows of each quantity: the cells, and then each evolving amount.
        self.quantities = [slice(0, self.bins), *(slice(k, k + 1) for k in rows)]

        # Terms that cannot act count as zero, and cost nothing.
        idle = ["degradation", "production"]  # `sites` has these
        idle += ["phenotype_diffusion", "phenotype_drift"] * (self.bins == 1)
        idle += ["environment_motility"] * (not environment) + ["environment_growth"]
        idle += ["offspring", "mutation"] * (not (rules["offspring"] and rules["division"]))
        self.pulls = {
            k: terms for k, terms in rules.pulls.items() if environment or k != "e"
        }
        acting = [rule for rule in rules.terms.values() if rule and rule.name not in idle]
        acting += [rule for terms in self.pulls.values() for _, rule in terms]
        self.has = {rule.name for rule in acting}
        self.flows = "drift" in self.has or bool(self.pulls)
        self.moves_in_x = "motility" in self.has or self.flows
        self.moves_in_y = bool(self.has & {"phenotype_diffusion", "phenotype_drift"})
        self.mixes = self.moves_in_y or bool(self.has & {"switching", "offspring"})
        # Whether each quantity moves along x.
        self.spreads = [self.moves_in_x] + [
            bool(rules["environment_motility"] if k == "e" else rules.fields[k].diffusion)
            for k in self.evolving
        ]

        # Rules that use neither the state nor the time are called once.
        self._faces = {"y": sites.fixed["y"][1:] - grid.dy / 2}
        self._tables, self.called = dict.fromkeys(rules.terms, sites.nothing), []
        for rule in acting:
            if (table := probing.tabulate(rule, self._placed(rule, sites.fixed))) is None:
                self.called.append(rule)
            else:
                self._tables[rule.name] = self._laid_out(rule, table)
        spread = [[0.0]] * environment + [
            [field.diffusion] for field in rules.fields.values()
        ]
        self._diffusion = np.reshape(spread, (-1, 1)) + sites.nothing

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

    def coefficients(self, known: Known) -> Coefficients:
        """Call the rules."""
        has, values, raw = self.has, self._tables.copy(), {}
        for rule in self.called:
            raw[rule] = rule(self._placed(rule, known))
            values[rule.name] = self._laid_out(rule, raw[rule])

        growth, kinds, diffusion = values["growth"], [], self._diffusion
        if "division" in has or "death" in has:
            growth = growth + values["division"] - values["death"]
        if "switching" in has:
            kinds.append(Jump(values["switching"], self.sites.nothing + self.dy))
        if "offspring" in has:  # a division is a birth, and then either daughter may jump
            mutants = 2 * values["mutation"] * values["division"]
            kinds.append(jumps.mutations(values["offspring"], mutants))
        if "environment_motility" in has:
            diffusion = np.concatenate([values["environment_motility"], diffusion[1:]])
        pulls = {}
        for name, terms in self.pulls.items():
            first, *rest = (
                values[r.name] if up > 0 else -values[r.name] for up, r in terms
            )
            pulls[name] = sum(rest, first)
        return Coefficients(
            motility=values["motility"],
            drift=values["drift"],
            pulls=pulls,
            phenotype_diffusion=values["phenotype_diffusion"],
            phenotype_drift=values["phenotype_drift"],
            growth=growth,
            source=values["source"],
            jumps=kinds,
            diffusion=diffusion,
            raw=raw,
        )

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

    def _placed(self, rule: Rule, known: Known) -> Known:
        return known | self._faces if rule.name == "phenotype_drift" else known

    def _laid_out(self, rule: Rule, values: Array) -> Array:
        """A rule's values in the form that the kernels take, or as a generator."""
        if "to" in rule.first:
            return jumps.generator(by_destination(rule, values, self.bins))
        width = self.shape[1]
        if values.ndim == 2 and values.shape[1] == width and values.flags.carray:
            return values
        full = np.empty((len(values) if values.ndim == 2 else 1, width))
        full[:] = values
        return full
