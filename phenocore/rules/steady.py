"""Solves for the steady fields, by Newton's method from the values that they last had."""

import numpy as np

from .._support.checks import Array
from .rule import Known
from .sites import NUDGE, Sites, or_level

# A correction this small, relative to the field, leaves an error of about its square.
CONVERGED = 1e-7
# A poor guess takes this many iterations, and a sharp edge this many to move one site.
PATIENCE, PER_SITE = 200, 5
UNSOLVED = "no steady state"  # no rule can have this name
LEAP = 1e3  # the most by which an iteration may multiply a large field


def settle(sites: Sites, known: Known) -> Known:
    """`known` with its steady fields solved for.

    If there is no solution they are NaN, and the entry `UNSOLVED` holds the last state at
    which a reaction had no value, or else the first guess.
    """
    if not sites.steady:
        return known
    fields = np.concatenate([known[name] for name in sites.steady])
    guessed, last, undefined = fields.max(axis=1, keepdims=True), None, known

    def holding(fields: Array) -> Known:
        return sites.moved(known, dict(zip(sites.steady, fields[:, None], strict=True)))

    for _ in range(PATIENCE + PER_SITE * min(fields.shape[1], 1000)):
        residual = sites.field_rates(sites.steady, known)
        if last is not None and np.isnan(residual).any():  # beyond where it is defined
            undefined, known = known, holding(fields := (fields + last) / 2)
            continue
        step, last = _newton_step(sites, known, residual), fields
        peaks = fields.max(axis=1, keepdims=True)
        small = CONVERGED * np.maximum(guessed, peaks) + 1e-300
        # A tiny value that is still multiplying may be an edge that has far to move.
        done = ((np.abs(step) <= small) & (step <= 1e-3 * fields + 1e-23 * small)).all()
        # Where a field feeds its own growth, Newton heads away from the stable solution.
        if not done and ((step * residual) @ sites.volumes < 0).any():
            step = _newton_step(sites, known, residual, stabilised=True)
        # Where it has almost no effect on itself, Newton would leap out of all range.
        step = np.minimum(step, LEAP * np.maximum(peaks, 1))
        if not np.isfinite(step).all():
            break
        overshoots = fields + step < -1e-3 * fields
        fields = np.where(overshoots, fields / 10, np.maximum(fields + step, 0))
        known = holding(fields)
        if done:
            return known
    return known | dict.fromkeys(sites.steady, np.nan * fields[:1]) | {UNSOLVED: undefined}


def _newton_step(
    sites: Sites, known: Known, residual: Array, stabilised: bool = False
) -> Array:
    """With the fields interleaved the Jacobian is banded, and is stored by diagonal."""
    from scipy.linalg.lapack import dgbsv

    names, (count, width) = sites.steady, residual.shape
    bands, main = np.zeros((3 * count + 1, width, count)), 2 * count
    reactions = [sites.reaction(name, known) for name in names]
    for column, variable in enumerate(names):
        # Uptake may saturate far below the peak, so each site is nudged by its own size.
        nudge = NUDGE * (known[variable] + 1e-6 * (known[variable].max() or 1e6))
        nudge = np.where(known[variable] > nudge, -nudge, nudge)  # as in `Sites.nudged`
        moved = sites.moved(known, {variable: known[variable] + nudge})
        for row, name in enumerate(names):
            slope = or_level(sites.reaction(name, moved) - reactions[row]) / nudge
            bands[main + row - column, :, column] = (
                np.abs(slope) if stabilised and row == column else -slope
            )
        spread = sites.rules.fields[variable].diffusion * sites.conductances
        onwards, back = spread / sites.volumes[:-1], spread / sites.volumes[1:]
        bands[main - count, 1:, column], bands[main + count, :-1, column] = -onwards, -back
        bands[main, :-1, column] += onwards
        bands[main, 1:, column] += back
    # A field that nothing acts on, as in an empty dish, then stays as it was.
    bands[main] = bands[main] * (1 + 1e-14) + 1e-300
    *_, step, failed = dgbsv(
        count, count, bands.reshape(len(bands), -1), residual.T.ravel()
    )
    return step.reshape(width, count).T * (np.nan if failed else 1)
