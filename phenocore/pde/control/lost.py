"""Warns if a remnant that fell too deep to be followed has had time to grow back."""

import warnings

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.change import Equation, Snapshot
from .remnants import DEPTH, Remnants, Span


class Lost:
    """Keeps the logarithm of what would be left of each entry, and of each whole clone."""

    def __init__(self, remnants: Remnants, shape: tuple[int, ...], bins: int) -> None:
        self.remnants, self.warned = remnants, False
        self.entries, self.clones = np.full(shape, -np.inf), np.full(bins, -np.inf)
        self.places = np.zeros((bins, shape[1]))  # the share of a lost clone at each site

    def follow(self, equation: Equation, now: Snapshot, t: float) -> None:
        """Take note of the step that `remnants` last judged, which ends with `now`."""
        control = self.remnants.control
        for k, span in self.remnants.spans.items():
            rows, moves = equation.quantities[k], equation.moves_in_x
            if k > 0:
                moves = bool(now.coefficients.diffusion[rows.start - equation.bins].any())
            largest = _follow_sunk(*span, self.remnants.most, moves, self.entries[rows])
            if k == 0 and moves and not equation.mixes and "source" not in equation.has:
                largest = max(largest, self._follow_clones(span, equation.space.volumes))
            visible = control.rtol * control.highest[k] / (1 if k else equation.dy)
            if not self.warned and visible and largest > np.log(visible):
                self.warned = True
                warnings.warn(
                    f"A remnant of {['the cells', *equation.evolving][k]} fell below "
                    f"{DEPTH:g} of the peak, where it is not followed, and has had time to "
                    f"grow back by t = {t:.3g}. Do not trust the result from there on. "
                    "That is far less than one cell: add the mutation or migration that "
                    "would really bring it back, or use simulate.",
                    RuntimeWarning,
                    5,
                )

    def _follow_clones(self, span: Span, volumes: Array) -> float:
        """A clone that moves grows at its mean rate over the places where it last was."""
        width, peaks = len(volumes), span.before.max(axis=1)
        sank = (peaks > span.floor) & (span.after.max(axis=1) <= span.floor)
        if sank.any():
            cells = span.before[sank] * volumes
            self.places[sank, :width] = cells / cells.sum(axis=1, keepdims=True)
            self.clones[sank] = np.log(peaks[sank])
        if not (lost := self.clones > -np.inf).any():
            return -np.inf
        rates = (self.places[:, :width] * (span.early + span.late) / 2).sum(axis=1)
        self.clones += span.h * rates
        # What the steps left of it may be too much, and come back sooner.
        return float(max(self.clones.max(), np.log(span.after[lost].max())))


@kernel
def _follow_sunk(
    before: Array,
    after: Array,
    early: Array,
    late: Array,
    h: float,
    floor: float,
    most: float,
    moves: bool,
    sunk: Array,
) -> float:
    """Mark the entries that fell too fast for the step, until arrivals replace them."""
    largest = -np.inf
    for j in range(len(before)):
        old, new, level = before[j], after[j], sunk[j]
        first, last = early[min(j, len(early) - 1)], late[min(j, len(late) - 1)]
        concerned = 0  # most rows have nothing to mark or to follow
        for i in range(len(old)):
            sinks = (new[i] < old[i]) & (old[i] <= floor)
            fast = (-h * min(first[i], last[i]) > most) | (old[i] < 1e-280)
            concerned += (level[i] > -np.inf) | (sinks & fast)
        if not concerned:
            continue
        for i in range(len(old)):
            if level[i] == -np.inf:
                falls = new[i] < old[i] <= floor and -h * min(first[i], last[i]) > most
                if not (falls or new[i] == 0 < old[i] < 1e-280):
                    continue
                level[i] = np.log(old[i])
            born = h * max(first[i], last[i], 0.0)
            if new[i] == 0 and born > 1e100:  # a supply to an amount, divided by nothing
                level[i] = -np.inf
            elif new[i] == 0:
                level[i] += h * (first[i] + last[i]) / 2
            elif new[i] > old[i] and np.log(new[i]) > level[i] + 1.3 * born + 0.01:
                level[i] = -np.inf
            else:
                level[i] = np.log(new[i])
        if moves:  # a larger neighbour that is followed will replace what was lost
            for i in range(1, len(old)):
                if level[i - 1] == -np.inf < level[i] and level[i] < np.log(new[i - 1]):
                    level[i] = -np.inf
            for i in range(len(old) - 2, -1, -1):
                if level[i + 1] == -np.inf < level[i] and level[i] < np.log(new[i + 1]):
                    level[i] = -np.inf
        for i in range(len(old)):
            largest = max(largest, level[i])
    return largest
