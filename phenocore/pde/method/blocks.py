"""A linear system for a few unknowns s at each site, which flow between neighbours.

    volume (local s − b) + flux out to the right − flux in from the left = 0,

where the flux from site i to the next is τ conductance (onwards s[i] − back s[i + 1]).
Pivots are built as in `tridiagonal`, so that what flows is conserved.
"""

import copy

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.stencils import Space


class System:
    """Fill `local`, `onwards` and `back`, each [row, column, x]; then factor and solve."""

    def __init__(self, size: int, space: Space, tau: float) -> None:
        self.space, self.conductances = space, tau * space.conductances
        self.local, self.onwards, self.back = np.zeros((3, size, size, space.volumes.size))

    def without_first(self, count: int) -> "System":
        """A copy that leaves out some unknowns."""
        rest, part = copy.copy(self), np.s_[count:, count:]
        rest.local, rest.onwards = self.local[part].copy(), self.onwards[part].copy()
        rest.back = self.back[part].copy()
        return rest

    def add_diffusion(self, k: int, diffusivity: Array) -> None:
        """Let the k-th unknown diffuse."""
        spread = np.maximum(diffusivity, 0)
        towards = self.space.share * (spread[1:] - spread[:-1])
        self.onwards[k, k, :-1] += spread[:-1] + towards
        self.back[k, k, :-1] += spread[1:] - towards

    def factor(self) -> None:
        matrices = self.local, self.onwards, self.back
        size, _, sites = self.local.shape
        self.lu = np.empty((sites, 3, size, size))
        _factor(*matrices, self.conductances, self.space.volumes, self.lu)

    def solve(self, s: Array) -> None:
        """Replace b[unknown, x], given in `s`, by the solution."""
        _solve(self.lu, self.space.volumes, s)


@kernel
def _factor(
    local: Array, onwards: Array, back: Array, faces: Array, volumes: Array, lu: Array
) -> None:
    """Find lu[x, 3, row, column]: inverse pivots, backward weights and `onwards`."""
    size = len(local)
    excess, carried = np.zeros((size, size)), np.zeros((size, size))
    for i in range(len(volumes)):
        face = faces[i] if i < len(faces) else 0.0
        for p in range(size):
            for q in range(size):
                excess[p, q] = carried[p, q] + volumes[i] * local[p, q, i]
                lu[i, 2, p, q] = face * onwards[p, q, i]
                lu[i, 0, p, q] = excess[p, q] + lu[i, 2, p, q]
        for k in range(size):  # invert the pivot in place, by Gauss-Jordan elimination
            scale, lu[i, 0, k, k] = 1 / lu[i, 0, k, k], 1.0
            for q in range(size):
                lu[i, 0, k, q] *= scale
            for p in range(size):
                if p != k:
                    multiple, lu[i, 0, p, k] = lu[i, 0, p, k], 0.0
                    for q in range(size):
                        lu[i, 0, p, q] -= multiple * lu[i, 0, k, q]
        for p in range(size):
            for q in range(size):
                total = 0.0
                for k in range(size):
                    total += lu[i, 0, p, k] * back[k, q, i]
                lu[i, 1, p, q] = face * total
        for p in range(size):
            for q in range(size):
                total = 0.0
                for k in range(size):
                    total += excess[p, k] * lu[i, 1, k, q]
                carried[p, q] = total


@kernel
def _solve(lu: Array, volumes: Array, s: Array) -> None:
    size, nx = s.shape
    held = np.zeros(size)
    for i in range(nx):
        for p in range(size):
            held[p] += volumes[i] * s[p, i]
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[i, 0, p, q] * held[q]
            s[p, i] = total
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[i, 2, p, q] * s[q, i]
            held[p] = total
    for back in range(nx - 1):
        at, beyond = np.uintp(nx - 2 - back), np.uintp(nx - 1 - back)
        for p in range(size):
            total = s[p, at]
            for q in range(size):
                total += lu[at, 1, p, q] * s[q, beyond]
            s[p, at] = total
