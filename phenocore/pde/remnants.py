"""Follows what is too small for the error estimate to see, but could grow back.

That may be one phenotype at one site, or an amount at one site. Its relative error is set
by the number of e-folds by which a step changes it, so that number is limited.
"""

import math
import warnings

import numpy as np

from .._checks import Array
from .._compile import kernel
from .control import ORDER, Control
from .equation import Equation, Snapshot

DEPTH = 1e-30  # of the peak, down to which a remnant is followed
# The most e-folds in a step, times rtol^(1/3). Each then adds up to 2 rtol of error.
E_FOLDS = 6.5
ESTIMATE = 0.014  # the estimated error of a lone entry, over its e-folds cubed
COUPLING = 10.0  # the most by which a larger estimate is believed
FAR_TAIL = 1e-8  # of the peak: sites below this are judged by their totals as they rise
SENSELESS = 3.0  # e-folds of growth, beyond which a step need not even make a rise
SINK = 4.0  # times the e-folds allowed: death this fast makes a place a sink
TRICKLE = 0.2  # the weight of errors in what leaks through one, which do not add up
FEW_STATES = 10  # so few bins are discrete states, which any move in y can empty


class Remnants:
    """Limits the step for remnants above `DEPTH`, and warns if a deeper one returns."""

    def __init__(self, control: Control, shape: tuple[int, ...]) -> None:
        self.control, self.most = control, E_FOLDS * control.rtol ** (1 / ORDER)
        self.sunk = np.full(shape, -np.inf)  # the logarithm of each that has
        self.warned = False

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
        self._trial, folds = [], 0.0
        for k in np.flatnonzero(self.control.regrows).tolist():
            rows = equation.quantities[k]
            states = now.state[rows], end.state[rows]
            floor = max(DEPTH * states[1].max(), self.control.floors[k])
            rates = _own_rate(equation, k, now), _own_rate(equation, k, end)
            self._trial.append((k, rows, (*states, *rates, h, floor)))
            mixing = 0.0
            if k == 0 and equation.mixes:
                mixing = _mixing(equation, now).max()
                rates = (
                    rates[0] - _leaving(equation, now),
                    rates[1] - _leaving(equation, end),
                )
            # Cells that move can be lost through a place where they die fast.
            sinks = np.zeros(len(states[0]))
            if k == 0 and equation.moves_in_x and -h * rates[0].min() > SINK * self.most:
                sinks += rates[0].min(axis=1)
            step = *states, *rates, h, floor, change[rows], errors[rows]
            folds = max(folds, _cubed_e_folds(*step, mixing, sinks))
        return folds / self.most**3

    def accept(self, equation: Equation, t: float) -> None:
        """Take note of the step that `error` last judged, which ends at `t`."""
        for k, rows, step in self._trial:
            largest = _follow_sunk(*step, self.most, self.sunk[rows])
            visible = (
                self.control.rtol * self.control.highest[k] / (1 if k else equation.dy)
            )
            if not self.warned and visible and largest > math.log(visible):
                self.warned = True
                warnings.warn(
                    f"A remnant of {['the cells', *equation.evolving][k]} fell below "
                    f"{DEPTH:g} of the peak, where it is not followed, and has had time to "
                    f"grow back by t = {t:.3g}. Do not trust the result from there on. "
                    "That is far less than one cell: add the mutation or migration that "
                    "would really bring it back, or use simulate.",
                    RuntimeWarning,
                    4,
                )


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
            each, turn = 1 / (old[i] + 1e-300), h * (last[i] - first[i])
            fallen = 2 * (old[i] - new[i]) / (old[i] + new[i] + 1e-300)
            due = h * rate[i] * each
            fall = min(fallen, -h * min(first[i], last[i], sinks[j]), max(-turn, 0.0) - due)
            # Coupling to faster processes can make the error larger than that suggests.
            fall = max(fall, 0.0) ** 3
            fall = max(fall, min(abs(wrong[i]) * each / ESTIMATE, COUPLING * fall))
            # A steady trickle past a sink may seed whatever lies beyond.
            if sinks[j] < 0 and abs(fallen) < 0.5:
                fall = max(fall, TRICKLE * abs(wrong[i]) * each / ESTIMATE)
            # Arrivals overtake the errors in a rise that they make up much of. And
            # `hidden_growth` has seen to any rise that was under way in a whole site.
            born, due = h * max(first[i], last[i]), due + max(turn, 0.0)
            seen = 4 * abs(are[i] - were[i]) > due * were[i] or were[i] < noisy
            seen |= h * mixing > born
            rise = min(due - (h * max(first[i], 0.0) if seen else 0.0), born)
            rise = rise if born > SENSELESS else min(rise, -fallen)
            folds = max(fall, rise**3 if born > 0.75 * max(due, -fallen) else 0.0)
            most[i] = max(most[i], folds if old[i] > floor else 0.0)
    return most.max()


@kernel
def _follow_sunk(
    before: Array,
    after: Array,
    early: Array,
    late: Array,
    h: float,
    floor: float,
    most: float,
    sunk: Array,
) -> float:
    """Mark the entries that fell too fast for the step, until arrivals replace them."""
    largest = -np.inf
    for j in range(len(before)):
        old, new, level = before[j], after[j], sunk[j]
        first, last = early[min(j, len(early) - 1)], late[min(j, len(late) - 1)]
        for i in range(len(old)):
            if level[i] == -np.inf:
                falls = new[i] < old[i] <= floor and -h * min(first[i], last[i]) > most
                if not (falls or new[i] == 0 < old[i] < 1e-280):
                    continue
                level[i] = np.log(old[i])
            born = h * max(first[i], last[i], 0.0)
            if new[i] == 0:
                level[i] += h * (first[i] + last[i]) / 2
            elif new[i] > old[i] and np.log(new[i]) > level[i] + 1.3 * born + 0.01:
                level[i] = -np.inf
            else:
                level[i] = np.log(new[i])
            largest = max(largest, level[i])
    return largest
