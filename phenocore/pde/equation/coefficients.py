"""Calls the rules for the PDE, and lays their values out as its stencils take them."""

from types import SimpleNamespace

import numpy as np

from ..._support.checks import Array
from ...grid import Grid
from ...rules import probing
from ...rules.rule import Known, Rule
from ...rules.sites import Sites
from ...rules.terms import Rules, by_destination
from . import jumps


class Coefficients(SimpleNamespace):
    """Each term, by its name, as an array [y, x], with one row if phenotypes are alike.

    Attributes
    ----------
    growth
        All births less all deaths.
    phenotype_drift
        It is on the faces between bins.
    pulls
        For each site variable, the velocity for each unit of its gradient.
    jumps
        A `Jump` for switching, and one for mutation, if the model has them.
    diffusion
        [amount, x], of the environment and the fields.
    raw
        For each rule that was called, what it returned.
    """


class ActiveTerms:
    """The terms that can act on the first `width` sites of a grid: those that it `has`.

    The others count as zero, and cost nothing. Rules that use neither the state nor the
    time are called only once. The rest are `called` for every state.
    """

    def __init__(self, rules: Rules, grid: Grid, environment: bool, width: int) -> None:
        self.rules, self.dx, self.dy, self.bins = rules, grid.dx, grid.dy, grid.shape[1]
        self.sites = sites = Sites(rules, grid, width, environment, exchange=environment)
        self._faces = {"y": sites.fixed["y"][1:] - grid.dy / 2}
        spread = [0.0] * environment + [field.diffusion for field in rules.fields.values()]
        self._diffusion = np.reshape(spread, (-1, 1)) + sites.nothing
        moves = [rules["environment_motility"]] * environment + spread[environment:]
        self.spreading = [k for k, rule in enumerate(moves) if rule]  # amounts that diffuse

        idle = ["degradation", "production", "environment_growth"]  # `sites` has these
        idle += ["phenotype_diffusion", "phenotype_drift"] * (self.bins == 1)
        idle += ["environment_motility"] * (not environment)
        idle += ["offspring", "mutation"] * (not (rules["offspring"] and rules["division"]))
        self.pulls = {k: v for k, v in rules.pulls.items() if environment or k != "e"}
        acting = [rule for rule in rules.terms.values() if rule and rule.name not in idle]
        acting += [rule for terms in self.pulls.values() for _, rule in terms]
        self.has = {rule.name for rule in acting}

        self._tables, self.called = dict.fromkeys(rules.terms, sites.nothing), []
        for rule in acting:
            if (table := probing.tabulate(rule, self._placed(rule, sites.fixed))) is None:
                self.called.append(rule)
            else:
                self._tables[rule.name] = self._laid_out(rule, table)

    def coefficients(self, known: Known) -> Coefficients:
        """Call the rules."""
        has, values, raw = self.has, self._tables.copy(), {}
        for rule in self.called:
            raw[rule] = rule(self._placed(rule, known))
            values[rule.name] = self._laid_out(rule, raw[rule])

        c = Coefficients(**values, pulls={}, jumps=[], diffusion=self._diffusion, raw=raw)
        if "division" in has or "death" in has:
            c.growth = c.growth + c.division - c.death
        if "switching" in has:
            c.jumps.append(jumps.Jump(c.switching, self.sites.nothing + self.dy))
        if "offspring" in has:  # a division is a birth, and then either daughter may jump
            c.jumps.append(jumps.mutations(c.offspring, 2 * c.mutation * c.division))
        if "environment_motility" in has:
            c.diffusion = np.concatenate([c.environment_motility, c.diffusion[1:]])
        for name, terms in self.pulls.items():
            first, *rest = (
                values[r.name] if up > 0 else -values[r.name] for up, r in terms
            )
            c.pulls[name] = sum(rest, first)
        return c

    def _placed(self, rule: Rule, known: Known) -> Known:
        return known | self._faces if rule.name == "phenotype_drift" else known

    def _laid_out(self, rule: Rule, values: Array) -> Array:
        """A rule's values in the form that the stencils take, or as a generator."""
        if "to" in rule.first:
            return jumps.generator(by_destination(rule, values, self.bins))
        width = self.sites.nothing.size
        if values.ndim == 2 and values.shape[1] == width and values.flags.carray:
            return values
        full = np.empty((len(values) if values.ndim == 2 else 1, width))
        full[:] = values
        return full
