"""Keeps a computed state non-negative and under capacity, without changing cell number.

The equations on the grid respect both bounds. A time step does so only to within its
tolerance, and what is left over would grow: below zero at the edge of a pulled front,
above capacity by backward diffusion.
"""

import numpy as np

from .._checks import Array
from .._compile import kernel
from ..model import DIFFUSIVITIES
from .system import Coefficients, System

ROUND_OFF = 1e-13


@kernel
def _clip(n: Array, volumes: Array, by_row: Array, by_site: Array) -> None:
    """Raise negative values to zero, and record how many cells that makes."""
    for j in range(len(n)):
        row, total = n[j], 0.0
        for i in range(len(row)):
            made = max(-row[i], 0.0) * volumes[i]
            # Subnormal numbers are very slow on some processors.
            row[i] = row[i] if row[i] > 1e-290 else 0.0
            by_site[i] += made
            total += made
        by_row[j] = total


def remove_negatives(system: System, state: Array) -> None:
    """Clip at zero, and take the cells that this makes from all that they can reach."""
    volumes, moves = system.volumes, system.has("environment_motility")
    for part, in_x, in_y in (
        (state[:-1], system.moves_in_x, system.moves_in_y),
        (state[-1:], moves, False),
    ):
        by_row, by_site = np.zeros(len(part)), np.zeros(len(volumes))
        _clip(part, volumes, by_row, by_site)
        if in_x and by_row.any():
            made, held = by_row[:, None], (part @ volumes)[:, None]
            if in_y:
                made, held = made.sum(), held.sum()
        elif in_y and by_site.any():
            made, held = by_site, part.sum(axis=0) * volumes
        else:
            continue
        if np.any(made > 1e-16 * held):
            part *= np.fmax(1 - made / held, 0)


class Capacity:
    """The states in which no diffusivity is negative: ρ + e ≤ κ, under volume filling."""

    def __init__(self, system: System, c: Coefficients) -> None:
        self.system = system
        self.names = [name for name in DIFFUSIVITIES if name in system.functions]
        # Small values are judged against the largest, from empty space to the present.
        part = np.linspace(0, 1, 9)
        rho, e = (
            np.append(part * c["rho"].max(), 0 * part),
            np.append(0 * part, part * c["e"].max()),
        )
        self.scales = {}
        for name in self.names:
            values = np.append(system.field(name, rho, e), c[name])
            self.scales[name] = values.max(where=np.isfinite(values), initial=1e-300)

    def exceeded(self, c: Coefficients) -> bool:
        """Whether any diffusivity in `c` is negative by more than round-off."""
        return any(c[name].min() < -ROUND_OFF * self.scales[name] for name in self.names)

    def room(self, rho: Array, e: Array) -> Array:
        """At each site, the lowest diffusivity as a fraction of its scale."""
        room = np.ones(rho.size)
        for name in self.names:
            values = self.system.field(name, rho, e)
            low = values.min(axis=0)
            # A phenotype that never moves says nothing about how much room is left.
            size = np.where(low < 0, low, values.max(axis=0))
            room = np.minimum(room, size / self.scales[name])
        return room

    def restore(self, state: Array, before: Coefficients) -> float:
        """Bring overfull sites back to capacity. Return how overfull the worst one was."""
        if not self.names:
            return 0.0
        rho, e = state[:-1].sum(axis=0) * self.system.grid.dy, state[-1].copy()
        room = self.room(rho, e)
        over = np.flatnonzero(room < -ROUND_OFF)
        if not over.size:
            return 0.0
        # Undo just enough of whatever rose in this step, found by false position.
        now = np.array([rho[over], e[over]])
        safe = np.minimum(now, [before["rho"][over], before["e"][over]])
        at, at_room, safe_room = now, room[over], np.maximum(self.room(*safe), 0)
        for _ in range(8):
            part = np.where(at_room < 0, safe_room / (safe_room - at_room), 1)
            at = safe + part * (at - safe)
            at_room = self.room(*at)
            if not at_room.min() < -ROUND_OFF:
                break
        # What is taken off goes to the sites with room, in proportion to that room.
        spare, volumes = np.clip(room, 0, 1), self.system.volumes
        for part, total, kept in zip((state[:-1], state[-1:]), (rho, e), at, strict=True):
            if taken := (total[over] - kept) @ volumes[over]:
                factor = 1 + spare * min(taken / ((total * spare) @ volumes), 0.25)
                factor[over] = np.where(kept < total[over], kept / total[over], 1)
                part *= factor
        return float(-room.min())
