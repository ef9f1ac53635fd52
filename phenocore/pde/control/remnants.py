"""Follows what is too small for the error estimate to see, but could grow back.

That may be one phenotype at one site, or an amount at one site. Its relative error is set
by the number of e-folds by which a step changes it, so that number is limited.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation import jumps
from ..equation.change import Coefficients, Equation, Snapshot
from .length import ORDER, SPARSE, Control

DEPTH = 1e-30  # of the peak, down to which a remnant is followed
# The most e-folds in a step, times rtol^(1/3). Each then adds up to 2 rtol of error.
E_FOLDS = 6.5
ESTIMATE = 0.014  # the estimated error of a lone entry, over its e-folds cubed
COUPLING = 10.0  # the most by which a larger estimate is believed
FAR_TAIL = 1e-8  # of the peak: sites below this are judged by their totals as they rise
SENSELESS = 3.0  # e-folds of growth, beyond which a step need not even make a rise
SINK = 4.0  # times the e-folds allowed: death this fast makes a place a sink
TRICKLE = 0.2  # the weight of errors in what leaks through one, which do not add up
# Gains by conversion count this many times, since they are not in the implicit matrix. They
# are followed down to this fraction of the state's own peak.
CONTAGION, CONTAGIOUS_TAIL = 2.5, 1e-4
NUDGE = 1e-3  # the relative change in their causes that shows which gains those are
ARRIVING = 0.75  # a rise is left to itself if less than this share of it is its own growth
FEW_STATES = 10  # so few bins are discrete states, which any move in y can empty


class Span(NamedTuple):
    """One quantity over a step, with its own rate of growth at either end."""

    before: Array
    after: Array
    early: Array
    late: Array
    h: float
    floor: float  # below which an entry is not followed


class Remnants:
    """Limits the step for remnants above `DEPTH`."""

    def __init__(self, control: Control) -> None:
        self.control, self.most = control, E_FOLDS * control.rtol ** (1 / ORDER)
        # Of the step that was last judged: each quantity, and whether they held it back.
        self.spans: dict[int, Span] = {}
        self.binding = False

    def error(
        self,
        equation: Equation,
        now: Snapshot,
        end: Snapshot,
        change: Array,
        errors: Array,
        h: float,
    ) -> float:
        """A step's e-folds over what is allowed, scaled like an error."""
        cubed = 0.0
        for k in np.flatnonzero(self.control.regrows).tolist():
            rows = equation.quantities[k]
            floor = max(DEPTH * end.state[rows].max(), self.control.floors[k])
            rates = _own_rate(equation, k, now), _own_rate(equation, k, end)
            self.spans[k] = span = Span(now.state[rows], end.state[rows], *rates, h, floor)
            mixing, sinks = 0.0, np.zeros(len(span.before))
            if k == 0 and equation.mixes:
                mixing = _mixing(equation, now).max()
                early, late = _leaving(equation, now), _leaving(equation, end)
                span = span._replace(early=span.early - early, late=span.late - late)
            # Cells that move can be lost through a place where they die fast.
            if k == 0 and equation.moves_in_x and -h * span.early.min() > SINK * self.most:
                sinks += span.early.min(axis=1)
            found = _cubed_e_folds(*span, change[rows], errors[rows], mixing, sinks)
            cubed = max(cubed, found)
        if equation.rules.contagious:
            for at in (now, end):  # since contagion may set in during the step
                gained = _converted(self.spans[0], equation, at, change[: equation.bins])
                cubed = max(cubed, gained**3)
        self.binding = cubed > 0.3 * self.most**3
        return cubed / self.most**3


def _converted(span: Span, equation: Equation, now: Snapshot, change: Array) -> float:
    """The most e-folds that a rare state gains by contagion.

    Each state's far tail in x is left out, since it rises fast for another reason.
    """
    before, after, known = span.before, span.after, now.known
    more = {k: (1 + NUDGE) * known[k] for k in equation.rules.made_by_some}
    n = now.state[: equation.bins]
    extra = _arrivals(equation.coefficients(known | more), n) - _arrivals(
        now.coefficients, n
    )
    caught = extra / NUDGE * before / (n + 1e-300)
    low = np.maximum(span.floor, CONTAGIOUS_TAIL * before.max(axis=1, keepdims=True))
    rare = (before > low) & (before < SPARSE * before.max())
    seen = 5 * np.abs(after - before)  # stiff terms make the rates themselves noisy
    due = np.maximum(span.h * change, after - before)
    gained = np.minimum(np.minimum(span.h * caught, due), seen)
    return CONTAGION * (gained[rare] / before[rare]).max(initial=0)


def _arrivals(c: Coefficients, n: Array) -> Array:
    """The net rate at which jumps and the source add cells."""
    return c.source + (jumps.change(c.jumps, n) if c.jumps else 0)


def _own_rate(equation: Equation, quantity: int, now: Snapshot) -> Array:
    """The net rate of growth for each cell, or for each unit of an amount."""
    if quantity == 0:
        return now.coefficients.growth
    name = equation.evolving[quantity - 1]
    return equation.sites.reaction(name, now.known) / (now.known[name] + 1e-300)


def _mixing(equation: Equation, now: Snapshot) -> Array:
    """At each site, the fastest that cells move to a neighbouring phenotype."""
    c, dy = now.coefficients, equation.dy
    return (
        np.abs(c.phenotype_drift).max(axis=0) / dy
        + 2 * c.phenotype_diffusion.max(axis=0) / dy**2
    )


def _leaving(equation: Equation, now: Snapshot) -> Array | float:
    """The rate at which cells leave their phenotype, by ways that could empty it."""
    jumps = now.coefficients.jumps
    rate = sum(-np.diagonal(matrices).T * speed for matrices, speed in jumps)
    # In a continuum, diffusion refills the tail that drift leaves behind.
    if equation.bins <= FEW_STATES or "phenotype_diffusion" not in equation.has:
        return rate + _mixing(equation, now)
    return rate


@kernel
def _cubed_e_folds(
    before: Array,
    after: Array,
    early: Array,
    late: Array,
    h: float,
    floor: float,
    change: Array,
    errors: Array,
    mixing: float,
    sinks: Array,
) -> float:
    """The most e-folds that an entry above `floor` owes to its own rate, cubed.

    That rate is `early` at the start of the step and `late` at its end. Far tails carry
    noise, so a change counts only as far as the rate of change foretold it. Each row can
    also fall at its rate in `sinks`, by leaking to where that is the rate.
    """
    rows, nx = before.shape
    most, were, are = np.zeros(nx), np.zeros(nx), np.zeros(nx)
    for j in range(rows):
        for i in range(nx):
            were[i] += before[j, i]
            are[i] += after[j, i]
    noisy = FAR_TAIL * were.max()
    for j in range(rows):
        old, new, rate, wrong = before[j], after[j], change[j], errors[j]
        first, last = early[min(j, len(early) - 1)], late[min(j, len(late) - 1)]
        for i in range(nx):
            # All in e-folds: what happened, and what the start of the step foretold.
            each = 1 / (old[i] + 1e-300)
            risen = 2 * (new[i] - old[i]) / (old[i] + new[i] + 1e-300)
            due, turn = h * rate[i] * each, h * (last[i] - first[i])
            estimated = abs(wrong[i]) * each / ESTIMATE  # cubed

            died = -h * min(first[i], last[i], sinks[j])
            fall = max(min(-risen, died, max(-turn, 0.0) - due), 0.0)
            # Coupling to faster processes can make the error larger than that suggests.
            cubed = max(fall**3, min(estimated, COUPLING * fall**3))
            if sinks[j] < 0 and abs(risen) < 0.5:  # a trickle may seed what lies beyond
                cubed = max(cubed, TRICKLE * estimated)

            # `hidden_growth` has seen to any rise that was under way in a whole site.
            born, hoped = h * max(first[i], last[i]), due + max(turn, 0.0)
            seen = 4 * abs(are[i] - were[i]) > hoped * were[i] or were[i] < noisy
            seen |= h * mixing > born
            rise = min(hoped - (h * max(first[i], 0.0) if seen else 0.0), born)
            rise = rise if born > SENSELESS else min(rise, risen)
            folds = max(cubed, rise**3 if born > ARRIVING * max(hoped, risen) else 0.0)
            most[i] = max(most[i], folds if old[i] > floor else 0.0)
    return most.max()
