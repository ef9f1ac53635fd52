"""How fast an entry of the state multiplies or dwindles by itself, for each unit of it."""

import numpy as np

from ..._support.checks import Array
from . import jumps
from .change import Coefficients, Equation, Snapshot

FEW_STATES = 10  # so few bins are discrete states, which any move in y can empty
NUDGE = 1e-3  # the relative change in their causes that shows which gains are contagion
CONTAGIOUS_TAIL = 1e-4  # of a state's own peak: below this it rises fast by arriving


def growth(equation: Equation, quantity: int, now: Snapshot) -> Array:
    """Births less deaths for the cells, and the reaction for an amount."""
    if quantity == 0:
        return now.coefficients.growth
    name = equation.evolving[quantity - 1]
    return equation.sites.reaction(name, now.known) / (now.known[name] + 1e-300)


def mixing(equation: Equation, now: Snapshot) -> Array:
    """At each site, the fastest that cells move to a neighbouring phenotype."""
    c, dy = now.coefficients, equation.dy
    drift, spread = np.abs(c.phenotype_drift), c.phenotype_diffusion
    return drift.max(axis=0) / dy + 2 * spread.max(axis=0) / dy**2


def leaving(equation: Equation, now: Snapshot) -> Array | float:
    """Cells that leave their phenotype, by ways that could empty it."""
    kinds = now.coefficients.jumps
    rate = sum(-np.diagonal(matrices).T * speed for matrices, speed in kinds)
    # In a continuum, diffusion refills the tail that drift leaves behind.
    if equation.bins <= FEW_STATES or "phenotype_diffusion" not in equation.has:
        return rate + mixing(equation, now)
    return rate


def contagion(equation: Equation, now: Snapshot) -> Array:
    """Cells that switch or arrive because of what some phenotypes make."""
    known, n = now.known, now.state[: equation.bins]

    def arrivals(c: Coefficients) -> Array:
        return c.source + (jumps.change(c.jumps, n) if c.jumps else 0)

    more = {k: (1 + NUDGE) * known[k] for k in equation.rules.made_by_some}
    extra = arrivals(equation.coefficients(known | more)) - arrivals(now.coefficients)
    settled = n > CONTAGIOUS_TAIL * n.max(axis=1, keepdims=True)
    return np.where(settled, np.maximum(extra, 0) / (NUDGE * n), 0)
