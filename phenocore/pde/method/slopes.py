"""Derivatives by the site variables, from finite differences, for the implicit factors."""

import numpy as np

from ..._support.checks import Array
from ...rules.sites import or_level
from ..equation.change import Equation, Moment

LONGEST_WAIT = 32  # steps between renewals
UNCHANGED = 1e-2  # a relative change in the slopes that is too small to matter
LOCAL = ("phenotype_diffusion", "phenotype_drift", "growth", "source")  # act within a site


class Slopes:
    """The derivatives. Those of the reactions are renewed in every step.

    The rest cost more, and wait longer while their sums over y, the digest, hold still.

    Attributes
    ----------
    variables
        The site variables, in the order of every array here: the sums, then the amounts.
    reactions
        [amount, variable, x].
    weights
        [variable, row, x or 1], how each variable answers a change in the state.
    local
        For each variable, by number, that affects any of the `LOCAL` terms: their slopes.
    motility, diffusion
        For each variable that affects it: the cells' diffusivity, and the amounts'.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, sites = equation, equation.sites
        self.variables = [*sites.exchange, "rho", *equation.rules.totals, *sites.amounts]
        self.sums = len(sites.sums)
        self.wait = self.interval = 0
        self._digest = np.empty(0)

    def update(self, now: Moment, renew: bool = False) -> None:
        """Renew the derivatives that are due, or all of them."""
        sites, known = self.equation.sites, now.known
        self.wait, self.interval = (0, 0) if renew else (self.wait - 1, self.interval)
        if self.wait > 0 and not sites.amounts:
            return
        nudged = [sites.nudged(known, name) for name in self.variables]
        self.reactions = np.zeros((len(sites.amounts), len(nudged), sites.nothing.size))
        for name, base, slopes in zip(
            sites.amounts, now.reactions, self.reactions, strict=True
        ):
            for (moved, nudge), slope in zip(nudged, slopes, strict=True):
                if any(moved[k] is not known[k] for k in sites.reaction_reads(name)):
                    slope[:] = or_level(sites.reaction(name, moved) - base) / nudge
        if self.wait <= 0:
            self._renew(now, nudged)

    @property
    def own(self) -> Array:
        """[amount, x], how each amount's reaction answers that amount."""
        return np.diagonal(self.reactions, self.sums).T

    def _renew(self, now: Moment, nudged: list[tuple[dict, Array]]) -> None:
        equation, before = self.equation, now.coefficients
        nothing = equation.sites.nothing
        weights = [
            equation.sites.weights(k, now.known) for k in self.variables[: self.sums]
        ]
        width = max(weight.shape[1] for weight in weights)
        self.weights = np.zeros((len(self.variables), equation.shape[0], width))
        self.weights[: self.sums, : equation.bins] = np.broadcast_arrays(*weights)
        self.weights[self.sums :, equation.bins :] = np.eye(len(now.reactions))[..., None]
        self.local: dict[int, list[Array]] = {}
        self.motility: dict[int, Array] = {}
        self.diffusion: dict[int, Array] = {}
        for k, (moved, nudge) in enumerate(nudged):
            if all(
                moved[v] is now.known[v] for rule in equation.called for v in rule.reads
            ):
                continue
            after, found = equation.coefficients(moved), {}
            for name in (*LOCAL, "motility", "diffusion"):
                new, old = getattr(after, name), getattr(before, name)
                if new is not old and (new != old).any():
                    found[name] = or_level(new - old)
                    found[name] *= 1 / nudge
            for name in found.keys() & {"motility", "diffusion"}:
                getattr(self, name)[k] = found.pop(name)
            if found:
                self.local[k] = [found.get(name, nothing) for name in LOCAL]

        arrays = [slope for slopes in self.local.values() for slope in slopes]
        arrays += [*self.motility.values(), *self.diffusion.values(), *weights]
        digest = np.array([array.sum(axis=0) + nothing[0] for array in arrays])
        size = np.abs(digest)
        still = digest.shape == self._digest.shape and np.all(
            np.abs(digest - self._digest) <= UNCHANGED * (size + 1e-4 * size.max())
        )
        self.interval = min(4 * self.interval + 3, LONGEST_WAIT) if still else 0
        self.wait, self._digest = self.interval, digest
