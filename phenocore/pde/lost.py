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
    given that as `inherited`, and takes for lost any entry that is no larger, or too deep.
    """

    def __init__(
        self, scales: Scales, rtol: float, start: Array, bins: int, inherited: float
    ) -> None:
        self.scales, self.rtol, self.most = scales, rtol, E_FOLDS * rtol ** (1 / ORDER)
        marks = np.maximum(np.log(start), inherited)
        deep = (marks <= inherited + 1e-9) | (start <= DEPTH * start.max())
        self.entries = np.where(deep & (inherited > -np.inf), marks, -np.inf)
        self.clones = np.full(bins, -np.inf)
        self.places = np.zeros_like(start[:bins])  # a lost clone's share at each site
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
        if k > 0:
            moves = bool(end.coefficients.diffusion[rows.start - equation.bins].any())
        old, new = start.state[rows], end.state[rows]
        depth, rates = self.scales.depth(k, new), (start.growth(k), end.growth(k))
        self.largest[k] = _renew(
            self.entries[rows], old, new, *rates, step.h, self.most, depth, moves
        )
        if k or not moves or equation.mixes or "source" in equation.has:
            return self.largest[k]
        return max(self.largest[k], self._follow_clones(step, depth))

    def _follow_clones(self, step: Step, depth: float) -> float:
        """A clone that moves grows at its mean rate over the places where it last was."""
        volumes = step.end.equation.space.volumes
        old, left = step.start.known["n"], step.end.known["n"].max(axis=1)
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
        rates = step.start.growth(0) + step.end.growth(0)
        self.clones += step.h / 2 * (places * rates).sum(axis=1)
        # What the steps left of it may be too much, and come back sooner.
        return float(max(self.clones.max(), np.log(left[lost].max())))


@kernel
def _renew(
    entries: Array,
    before: Array,
    after: Array,
    early: Array,
    late: Array,
    h: float,
    most: float,
    depth: float,
    moves: bool,
) -> float:
    """Mark the entries that sink, carry all marks through a step, and return the largest.

    An entry sinks if it is too deep to be judged and falls by more than `most` e-folds, or
    if it underflows. Its logarithm is then its mark, until arrivals replace it: it rises by
    more than its own growth explains, or it `moves` and has a larger, unmarked neighbour.
    """
    largest, last = -np.inf, before.shape[1] - 1
    for j in range(len(before)):
        marks, old, new, marked = entries[j], before[j], after[j], False
        first, then = row(early, j), row(late, j)
        for i in range(last + 1):
            if marks[i] == -np.inf:
                if old[i] > max(depth, UNDERFLOW) or new[i] >= old[i]:
                    continue
                fast = h * min(first[i], then[i]) < -most and old[i] <= depth
                if not (fast or (new[i] == 0 and old[i] < UNDERFLOW)):
                    continue
                marks[i] = np.log(old[i])
            marked, born, found = True, h * max(max(first[i], then[i]), 0.0), np.log(new[i])
            if new[i] == 0:  # a huge rate is a supply to an amount, divided by nothing
                grown = marks[i] + h * (first[i] + then[i]) / 2
                marks[i] = -np.inf if born > 1e100 else grown
            else:
                arrived = new[i] > old[i] and found > marks[i] + 1.3 * born + 0.01
                marks[i] = -np.inf if arrived else found
        if not marked:
            continue
        for k in range(2 * last if moves else 0):  # to the right, and back
            i, beside = (k + 1, k) if k < last else (2 * last - k - 1, 2 * last - k)
            if marks[beside] == -np.inf < marks[i] < np.log(new[beside]):
                marks[i] = -np.inf
        for i in range(last + 1):
            largest = max(largest, marks[i])
    return largest
