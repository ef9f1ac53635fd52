"""How a fit's residuals answer each parameter, and the standard errors that follow."""

from collections.abc import Callable

import numpy as np

from .._support.checks import Array

Residuals = Callable[[Array], Array]

FIRST = 3e-3  # the first nudge to try, relative to the parameter
NARROWEST = 0.03  # of the last nudge, since a huge effect is far from proportional to it
TRIES = 12  # at rescaling it, which can narrow it by 16 orders of magnitude
CLEAR = 100  # times rtol: a change in the residuals that stands well above their noise
FELT = 3  # times rtol: one that can just be told from it
NOTHING = 1e-12  # and one that is only round-off
STRAIGHT = 0.1  # of the parameter: a larger nudge may find a curve, so is a last resort
MIMICKED = 3e-3  # effects that differ by less than this fraction count as the same
STAIRS = 4  # on each side, over which to average a slope that comes in steps


class Sensitivity:
    """The Jacobian at a point, by central differences with nudges sized by their effect.

    The residuals are relative to the largest observation, and infinite if the model fails.

    Attributes
    ----------
    point, centre, jacobian
        The parameters, the residuals there, and their slopes [residual, parameter].
        A parameter that is not felt both ways is given no slope.
    sizes
        The size of each parameter, or of its guess if that is more. No nudge is larger.
    treads
        For one that a nudge does not show, such as the place of an edge on a grid, about
        how far it can move with no effect. For the others, 0.
    smooth
        Whether each has a slope, and no treads.
    """

    def __init__(
        self, residuals: Residuals, guess: Array, bounds: Array, rtol: float
    ) -> None:
        self.residuals, self.bounds = residuals, bounds
        self._changes = min(CLEAR * max(rtol, 1e-6), 0.02), min(FELT * rtol, 3e-4)
        # A guess of zero says nothing of a parameter's size, but its bounds may.
        widths = np.nan_to_num(bounds[1] - bounds[0], posinf=1)
        self._guessed = np.where(guess != 0, np.abs(guess), widths)
        self._nudges, self.treads = np.zeros((2, guess.size))
        self.smooth = np.ones(guess.size, bool)
        self.move_to(guess)

    def move_to(self, point: Array) -> None:
        self.point, self.centre = point, self.residuals(point)
        # The solver's error grows with a model that is far larger than the data.
        scale = max(1, np.abs(self.centre).max())
        self.clear, self.faint = (scale * change for change in self._changes)
        self.sizes = np.maximum(np.abs(point), self._guessed)
        self.jacobian = np.transpose([self._column(k) for k in range(point.size)])

    def standard_errors(self) -> Array:
        """They are infinite for parameters that the data cannot separate."""
        errors = _standard_errors(self.jacobian, self.centre)
        return np.hypot(errors, self.treads / 2)  # the noise and the grid err independently

    def _column(self, k: int) -> Array:
        nudge, slope, least = self._nudged(k)
        tread = 0.0
        if least <= self.faint:  # find the least nudge that is felt, to a factor of 2
            tread = self.sizes[k]
            while tread / 2 > nudge and self._difference(k, tread / 2)[1] > self.faint:
                tread /= 2
            slope, least, _ = self._difference(k, min(STAIRS * tread, self.sizes[k]))
        self.treads[k] = tread
        self.smooth[k] = not tread and np.abs(slope).max() * nudge > self.faint
        self._nudges[k] = nudge * self.smooth[k]
        return slope * (least > self.faint)

    def _nudged(self, k: int) -> tuple[float, Array, float]:
        """A nudge rescaled until its effect is clear, its slope, and its lesser effect."""
        own, widest = abs(self.point[k]), self.sizes[k]
        wanted = self._nudges[k] or FIRST * (own or widest)
        for _ in range(TRIES):
            slope, least, most = self._difference(k, nudge := wanted)
            if least < NOTHING:
                break
            # Go beyond the straight stretch only if nothing would be felt within it.
            limit = STRAIGHT * own if most * STRAIGHT * own > self.faint * nudge else widest
            wanted = min(nudge * max(self.clear / most, NARROWEST), limit)
            if wanted == nudge or (most > self.faint and 1 / 4 < wanted / nudge < 4):
                break
        return nudge, slope, least

    def _difference(self, k: int, nudge: float) -> tuple[Array, float, float]:
        """The slope, and the lesser and greater effect of the sides that can be reached."""
        rise, span, effects = 0 * self.centre, 0.0, []
        for way in (-1, 1):
            moved = self.point.copy()
            moved[k] = np.clip(moved[k] + way * nudge, *self.bounds[:, k])
            room = abs(moved[k] - self.point[k])
            if room > 0.01 * nudge and np.isfinite(values := self.residuals(moved)).all():
                rise, span = rise + way * (values - self.centre), span + room
                effects.append(np.abs(values - self.centre).max())
        effects = effects or [np.inf]
        return rise / (span or 1), min(effects), max(effects)


def _standard_errors(jacobian: Array, residuals: Array) -> Array:
    """The noise, over the part of each parameter's effect that the others cannot mimic."""
    count, unknowns = jacobian.shape
    noise = np.sqrt(residuals @ residuals / (count - unknowns))
    effects, errors = np.linalg.norm(jacobian, axis=0), np.full(unknowns, np.inf)
    felt = np.flatnonzero(effects)
    directions = jacobian[:, felt] / effects[felt]
    for place, k in enumerate(felt):
        own, others = directions[:, place], np.delete(directions, place, axis=1)
        alone = np.linalg.norm(
            own - others @ np.linalg.lstsq(others, own, rcond=MIMICKED)[0]
        )
        if alone > 0.01:
            errors[k] = noise / (alone * effects[k])
    return errors
