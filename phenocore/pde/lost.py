"""Warns if a remnant that fell too deep to be followed has had time to grow back."""

import numpy as np

from .._support.checks import Array, warn, when
from .._support.compiling import kernel
from .control.step import DEPTH, ORDER, Scales, Step
from .equation.stencils import row

UNDERFLOW = 1e-280  # an entry that vanishes from below this was flushed to zero
E_FOLDS = 6.5  # times rtol^(1/3): a step that falls by more is not to be trusted


class Lost:
    """Keeps the logarithm of what would be left of each entry, and of each whole clone.

    A solution keeps only the largest, as ``stats["lost"]``. A run that goes on from it is
    given that as `earlier`, and takes for lost any entry that is no larger, or too deep.
    """

    def __init__(
        self, scales: Scales, rtol: float, start: Array, bins: int, earlier: float
    ) -> None:
        self.scales, self.rtol, self.most = scales, rtol, E_FOLDS * rtol ** (1 / ORDER)
        marks = np.maximum(np.log(start), earlier)
        deep = (marks <= earlier + 1e-9) | (start <= DEPTH * start.max())
        self.entries = np.where(deep & (earlier > -np.inf), marks, -np.inf)
        self.clones = np.full(bins, -np.inf)
        self.places = np.zeros_like(start[:bins])  # a lost clone's share at each site
        self.warned, self.largest = False, dict.fromkeys(scales.regrowing, earlier)

    def keep(self, step: Step) -> None:
        """Take note of a step that has been kept."""
        equation = step.equation
        for k in step.growth:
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
        equation, h, moves = step.equation, step.h, step.equation.moves_in_x
        rows = equation.quantities[k]
        old, new = step.start.state[rows], step.end.state[rows]
        (early, late), depth = step.growth[k], self.scales.depth(k, new)
        if k > 0:
            moves = bool(step.end.coefficients.diffusion[rows.start - equation.bins].any())

        # An entry sinks if it is too deep to be judged and falls too fast for the step, or
        # if it underflows. Its logarithm is then its mark, until arrivals replace it.
        marks = self.entries[rows, : new.shape[1]]
        fast = np.minimum(early, late) < -self.most / h
        if self.largest[k] > -np.inf or fast.any() or old[new == 0].any():
            sinks = (fast & (old <= depth) | (new == 0) & (old < UNDERFLOW)) & (new < old)
            for j in np.flatnonzero((sinks | (marks > -np.inf)).any(axis=1)).tolist():
                _renew(marks[j], sinks[j], old[j], new[j], row(early, j), row(late, j), h)
                if moves:
                    _unmark_beside_the_followed(marks[j], new[j])
            self.largest[k] = marks.max()
        if k or not moves or equation.mixes or "source" in equation.has:
            return self.largest[k]
        return max(self.largest[k], self._follow_clones(step, depth))

    def _follow_clones(self, step: Step, depth: float) -> float:
        """A clone that moves grows at its mean rate over the places where it last was."""
        bins, volumes = step.equation.bins, step.equation.space.volumes
        old, left = step.start.state[:bins], step.end.state[:bins].max(axis=1)
        places = self.places[:, : len(volumes)]
        if (
            left.min() <= depth
            and (sank := (old.max(axis=1) > depth) & (left <= depth)).any()
        ):
            cells = old[sank] * volumes
            places[sank] = cells / cells.sum(axis=1, keepdims=True)
            self.clones[sank] = np.log(old[sank].max(axis=1))
        if not (lost := self.clones > -np.inf).any():
            return -np.inf
        self.clones += step.h / 2 * (places * sum(step.growth[0])).sum(axis=1)
        # What the steps left of it may be too much, and come back sooner.
        return float(max(self.clones.max(), np.log(left[lost].max())))


@kernel
def _renew(
    marks: Array, sinks: Array, old: Array, new: Array, early: Array, late: Array, h: float
) -> None:
    """Mark the entries of a row that sink, and carry the marks to the end of a step.

    An entry loses its mark if it has risen by more than its own growth can explain.
    """
    for i in range(len(old)):
        if marks[i] == -np.inf and not sinks[i]:
            continue
        mark = marks[i] if marks[i] > -np.inf else np.log(old[i])
        born, found = h * max(early[i], late[i], 0.0), np.log(new[i])
        if new[i] == 0:  # a huge rate is a supply to an amount, divided by nothing
            marks[i] = -np.inf if born > 1e100 else mark + h * (early[i] + late[i]) / 2
        else:
            arrived = new[i] > old[i] and found > mark + 1.3 * born + 0.01
            marks[i] = -np.inf if arrived else found


@kernel
def _unmark_beside_the_followed(marks: Array, new: Array) -> None:
    """A larger neighbour that is followed will replace what was lost, and so on along x."""
    last = len(new) - 1
    for k in range(2 * last):  # to the right, and back
        i, beside = (k + 1, k) if k < last else (2 * last - k - 1, 2 * last - k)
        if marks[beside] == -np.inf < marks[i] < np.log(new[beside]):
            marks[i] = -np.inf
