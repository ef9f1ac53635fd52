"""How fast an entry of the state multiplies or dwindles by itself, for each unit of it."""

import numpy as np

from ..._support.checks import Array
from ..equation import jumps
from ..equation.change import Moment
from ..equation.coefficients import Coefficients

FEW_STATES = 10  # so few bins are discrete states, which any move in y can empty
NUDGE = 1e-3  # the relative change in their causes that shows which gains are contagion
CONTAGIOUS_TAIL = 1e-4  # of a state's own peak: below this it rises fast by arriving


def mixing(now: Moment) -> Array:
    """At each site, the fastest that cells move to a neighbouring phenotype."""
    c, dy = now.coefficients, now.equation.dy
    drift, spread = c.phenotype_drift, c.phenotype_diffusion
    return (
        np.maximum(drift.max(axis=0), -drift.min(axis=0)) / dy
        + 2 * spread.max(axis=0) / dy**2
    )


def of_cells(now: Moment) -> Array:
    """Their growth and contagion, less changes of phenotype that could empty a bin."""
    equation, rate = now.equation, now.coefficients.growth
    for matrices, speed in now.coefficients.jumps:
        rate = rate + np.diagonal(matrices).T * speed
    # In a continuum, diffusion refills the tail that drift leaves behind.
    refilled = equation.bins > FEW_STATES and "phenotype_diffusion" in equation.has
    if equation.moves_in_y and not refilled:
        rate = rate - mixing(now)
    return rate + _contagion(now) if equation.rules.contagious else rate


def _contagion(now: Moment) -> Array:
    """Cells that switch or arrive because of what some phenotypes make."""
    equation, known, n = now.equation, now.known, now.known["n"]

    def arrivals(c: Coefficients) -> Array:
        return c.source + (jumps.change(c.jumps, n) if c.jumps else 0)

    more = {k: (1 + NUDGE) * known[k] for k in equation.rules.made_by_some}
    extra = arrivals(equation.coefficients(known | more)) - arrivals(now.coefficients)
    settled = n > CONTAGIOUS_TAIL * n.max(axis=1, keepdims=True)
    return np.where(settled, np.maximum(extra, 0) / (NUDGE * n), 0)
