"""Keeps a computed state non-negative and under capacity, by moving the excess.

The equations on the grid respect both bounds. A time step does so only to within its
tolerance, and what is left over would grow: below zero at the edge of a pulled front,
above capacity by backward diffusion. Under capacity, no diffusivity is negative. Cell
number is kept, unless the cells concerned have nowhere to come from or to go.
"""

import numpy as np

from ..._support.checks import Array
from ...rules.probing import trial
from ...rules.rule import Known, Rule
from ...rules.sites import NUDGE
from ..equation.change import Equation, Moment

ROUND_OFF = 1e-13
DIFFUSIVITIES = ("motility", "phenotype_diffusion", "environment_motility", "pressure")
# Of rtol: how far a rate may leave its range, and a look ahead may pass capacity.
RATE_SLACK, CAPACITY_SLACK = 5.0, 0.1


def remove_negatives(equation: Equation, state: Array) -> float:
    """Clip at zero, and take the cells that this makes from all that they can reach.

    Return how far an amount was below zero.
    """
    lowest, volumes, overdrawn = state.min(axis=1).tolist(), equation.space.volumes, 0.0
    for k, rows in enumerate(equation.quantities):
        if (low := min(lowest[rows])) >= 1e-290:
            continue
        part, in_x, in_y = state[rows], equation.spreads[k], equation.mixes and k == 0
        overdrawn = max(overdrawn, -low if k else 0)
        before = _within_reach(part, volumes, in_x, in_y) if low < 0 else None
        # Subnormal numbers go too, since they are very slow on some processors.
        np.copyto(part, 0, where=part < 1e-290)
        if before is not None and (in_x or in_y):
            kept = before / _within_reach(part, volumes, in_x, in_y)
            if (kept < 1).any():
                part *= np.fmax(np.minimum(kept, 1), 0)
    return overdrawn


def _within_reach(part: Array, volumes: Array, in_x: bool, in_y: bool) -> Array:
    """The totals over the directions in which it moves."""
    part = part.dot(volumes)[:, None] if in_x else part
    return part.sum(axis=0) if in_y else part


class Capacity:
    """The states in which no diffusivity is negative: ρ + e ≤ κ, under volume filling."""

    def __init__(self, equation: Equation) -> None:
        self.equation, self.sites = equation, equation.sites
        self.rules = list(filter(_is_diffusivity, equation.called))

    def exceeded(self, now: Moment) -> bool:
        """Whether any diffusivity is negative by more than round-off."""
        lows = [(rule, now.coefficients.raw[rule].min()) for rule in self.rules]
        return any(low < 0 and low < -ROUND_OFF * _scale(r, now.known) for r, low in lows)

    def restore(self, state: Array, known: Known, before: Known) -> float:
        """Bring overfull sites back to capacity. Return how overfull the worst one was."""
        if not any(rule(known).min() < 0 for rule in self.rules):
            return 0.0
        sites, scales = self.sites, [_scale(rule, known) for rule in self.rules]
        room = self._room(known, scales)
        # Whatever rose in this step shrinks by one fraction, found by the chord method.
        # Something that rose by less than the excess takes only that share of the blame.
        excess = np.where(room < -ROUND_OFF, -room, np.inf)
        sums = ["rho", *self.equation.rules.totals]
        rose = {
            name: np.clip((known[name] - before[name]) / (known[name] * excess), 0, 1)
            for name in (*sums, *self.equation.evolving)
        }
        rose = {name: np.nan_to_num(blame) for name, blame in rose.items()}
        rose |= dict.fromkeys(sums, np.max([rose[name] for name in sums], axis=0))

        def room_after(fraction: Array | float) -> Array:
            less = {name: known[name] * (1 - fraction * up) for name, up in rose.items()}
            return self._room(known | less, scales)

        gain, fraction, left = (room_after(NUDGE) - room) / NUDGE, 0 * room, room
        for _ in range(8):
            if not (curable := (left < -ROUND_OFF) & (gain > 0)).any():
                break
            fraction = np.minimum(fraction - np.where(curable, left / gain, 0), 1)
            left = room_after(fraction)

        # What is taken off goes to the sites with room, in proportion to that room.
        spare, bins = np.clip(room, 0, 1), self.equation.bins
        for name in ["rho", *self.equation.evolving]:
            rows = slice(bins) if name == "rho" else bins + sites.amounts.index(name)
            held, cut = known[name][0] * sites.volumes, fraction * rose[name][0]
            if taken := held @ cut:
                state[rows] *= 1 - cut + spare * min(taken / (held @ spare), 0.25)
        return float(-min(room.min(), 0))

    def holds(self, now: Moment, h: float, rtol: float) -> bool:
        """Tell a step's slight overshoot from a model that really does overfill."""
        state, known = now.state, now.known
        scales = [_scale(rule, known) for rule in self.rules]
        full = self._room(known, scales) < 10 * ROUND_OFF
        ahead, bins = state + h * now.change * full, self.equation.bins
        known = self.sites.read(known["t"], ahead[:bins], ahead[bins:])
        return bool(self._room(known, scales).min() >= -CAPACITY_SLACK * rtol)

    def _room(self, known: Known, scales: list[float]) -> Array:
        """At each site, the lowest diffusivity as a fraction of its scale."""
        room = np.ones(self.sites.nothing.size)
        for rule, scale in zip(self.rules, scales, strict=True):
            values = np.atleast_2d(rule(known))
            low = values.min(axis=0)
            # A phenotype that never moves says nothing about how much room is left.
            left = np.where(low < 0, low, values.max(axis=0)) / scale
            if (left == 0).any():  # nor does a zero that a fuller site would not pass
                fuller = np.atleast_2d(trial(rule, rule.nearly(known, 1))).min(axis=0)
                left = np.where((left == 0) & (fuller >= 0), 1, left)
            room = np.minimum(room, left)
        return room


def rates_are_valid(now: Moment, rtol: float) -> bool:
    """Whether the rates of events are in their ranges, to within the tolerance."""
    for rule, values in now.coefficients.raw.items():
        if rule.limits[0] == 0 and not _is_diffusivity(rule):
            excess = max(-values.min(), values.max() - rule.limits[1])
            if excess > 0 and excess > RATE_SLACK * rtol * _scale(rule, now.known):
                return False
    return True


def _is_diffusivity(rule: Rule) -> bool:
    return rule.name.partition("[")[0] in DIFFUSIVITIES


def _scale(rule: Rule, known: Known) -> float:
    """The rule's largest size from empty space to now, against which to judge it."""
    names, scale = set(rule.variables) - {"n"}, 1e-300
    for part in (0, 0.5, 1):
        sizes = np.abs(trial(rule, known | {name: part * known[name] for name in names}))
        scale = sizes.max(where=np.isfinite(sizes), initial=scale)
    return scale
