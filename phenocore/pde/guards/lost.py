"""Warns if a remnant that fell too deep to be followed has had time to grow back."""

import numpy as np

from ..._support.checks import Array, warn, when
from ...numerics.rosenbrock import ORDER
from ..control.step import DEPTH, Scales, Step
from ..equation.change import Moment

UNDERFLOW = 1e-280  # an entry that vanishes from below this was flushed to zero
E_FOLDS = 6.5  # times rtol^(1/3): a step that falls by more is not to be trusted


class Lost:
    """Keeps the logarithm of what would be left of each entry, and of each whole clone.

    That logarithm is its *mark*, which is −∞ while it is not lost.

    A solution keeps only the largest, as ``stats["lost"]``. A run that goes on from it
    finds that in its `past`, and takes for lost any entry that is no larger, or too deep.
    """

    def __init__(self, scales: Scales, rtol: float, start: Moment, past: dict) -> None:
        self.scales, self.rtol, self.most = scales, rtol, E_FOLDS * rtol ** (1 / ORDER)
        state, inherited = start.state, past.get("lost", -np.inf)
        marks = np.maximum(np.log(state), inherited)
        deep = (marks <= inherited + 1e-9) | (state <= DEPTH * state.max())
        self.marks = np.where(deep & (inherited > -np.inf), marks, -np.inf)
        self.places = np.zeros_like(start.known["n"])  # a lost clone's share at each site
        self.clones = np.full(len(self.places), -np.inf)
        self.warned, self.largest = False, dict.fromkeys(scales.remnants, inherited)

    @property
    def stats(self) -> dict[str, float]:
        """What a later leg must know of any remnant that is lost."""
        lost = float(max(*self.largest.values(), *self.clones))
        return {"lost": lost} if lost > -np.inf else {}

    def keep(self, step: Step) -> None:
        """Take note of a step that has been kept."""
        equation = step.end.equation
        for k in self.largest:
            visible = self.rtol * self.scales.highest[k] / (1 if k else equation.dy)
            if not self.warned and visible and self._follow(step, k) > np.log(visible):
                self.warned = True
                warn(
                    f"A remnant of {['the cells', *equation.evolving][k]} fell below "
                    f"{DEPTH:g} of the peak, where it is not followed, and has had time to "
                    f"grow back by t = {when(step.end.known['t'], 3)}. Do not trust the "
                    "result from there on. That is far less than one cell: add the "
                    "mutation or migration that would really bring it back, or use "
                    "simulate."
                )

    def _follow(self, step: Step, k: int) -> float:
        """The largest logarithm for the k-th quantity."""
        start, end, equation = step.start, step.end, step.end.equation
        rows, moves = equation.quantities[k], equation.moves_in_x
        if k > 0:  # crowding may be holding it still
            moves = bool(end.coefficients.diffusion[rows.start - equation.bins].any())
        old, new = start.state[rows], end.state[rows]
        marks, rates = self.marks[rows, : old.shape[1]], (start.growth[k], end.growth[k])
        # An entry sinks if it underflows, or is too deep to be judged and falls fast.
        sinks, limit = (old < UNDERFLOW) & (old > 0), -self.most / step.h
        if sinks.any():
            sinks &= new == 0
        if min(start.least_growth[k], end.least_growth[k]) < limit:
            deep = old <= self.scales.depth(k, new)
            sinks |= deep & (new < old) & (np.minimum(*rates) < limit)
        if self.largest[k] > -np.inf or sinks.any():
            # Only these sites can change, and they look no further than their neighbours.
            near = np.convolve((sinks | (marks > -np.inf)).any(axis=0), [1, 1, 1])[1:-1] > 0
            part, old, new, early, late = (a[:, near] for a in (marks, old, new, *rates))
            np.log(old, out=part, where=sinks[:, near] & (part == -np.inf))
            _carry(part, old, new, step.h * early, step.h * late, moves)
            marks[:, near], self.largest[k] = part, part.max(initial=-np.inf)
        if k or not moves or equation.mixes or "source" in equation.has:
            return self.largest[k]
        return max(self.largest[k], self._follow_clones(step))

    def _follow_clones(self, step: Step) -> float:
        """A clone that moves grows at its mean rate over the places where it last was."""
        volumes = step.end.equation.space.volumes
        old, left = step.start.known["n"], step.end.known["n"].max(axis=1)
        places, depth = self.places[:, : len(volumes)], self.scales.depth(0, left)
        if left.min() <= depth:  # by falling, or because the peak has risen
            sank = (old.max(axis=1) > self.scales.depth(0, old)) & (left <= depth)
            cells = old[sank] * volumes
            places[sank] = cells / cells.sum(axis=1, keepdims=True)
            self.clones[sank] = np.log(old[sank].max(axis=1))
        if not (lost := self.clones > -np.inf).any():
            return -np.inf
        rates = step.start.growth[0] + step.end.growth[0]
        self.clones += step.h / 2 * (places * rates).sum(axis=1)
        # What the steps left of it may be too much, and come back sooner.
        return float(max(self.clones.max(), np.log(left[lost].max())))


def _carry(
    marks: Array, old: Array, new: Array, early: Array, late: Array, moves: bool
) -> None:
    """Carry the marks through a step, in which the rates give `early` to `late` e-folds.

    An entry keeps a mark until arrivals replace it: it rises by more than its own growth
    explains, or it `moves` and has a larger, unmarked neighbour.
    """
    born, found = np.maximum(np.maximum(early, late), 0), np.log(new)
    # The margins keep a step's own error in the growth from passing for an arrival.
    arrived = (new > old) & (found > marks + 1.3 * born + 0.01)
    # A huge rate is a supply to an amount, divided by nothing.
    grown = np.where(born > 1e100, -np.inf, marks + (early + late) / 2)
    renewed = np.where(new == 0, grown, np.where(arrived, -np.inf, found))
    np.copyto(marks, renewed, where=marks > -np.inf)
    if moves:
        _overrun(marks, found)
        _overrun(marks[:, ::-1], found[:, ::-1])


def _overrun(marks: Array, found: Array) -> None:
    """Clear marks from left to right, for as long as each is under the entry before it."""
    stretch = np.zeros(marks.shape, int)  # a new one begins wherever that is not so
    stretch[:, 1:] = np.cumsum(marks[:, 1:] >= found[:, :-1], axis=1)
    last_clear = np.maximum.accumulate(np.where(marks == -np.inf, stretch, -1), axis=1)
    marks[last_clear == stretch] = -np.inf
