"""A linear system for a few unknowns s at each site, which flow between neighbours.

    volume (local s − b) + flux out to the right − flux in from the left = 0,

where the flux from site i to the next is τ conductance (onwards s[i] − back s[i + 1]).
Pivots are built as in `tridiagonal`, so that what flows is conserved.
"""

import copy
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import inlined, kernel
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
        _add_diffusion(diffusivity, self.space.share, self.onwards[k, k], self.back[k, k])

    def factor(self) -> None:
        matrices = self.local, self.onwards, self.back
        self.lu = _factor_any(*matrices, self.conductances, self.space.volumes)

    def solve(self, s: Array) -> None:
        """Replace b[unknown, x], given in `s`, by the solution."""
        _solve_any(self.lu, self.space.volumes, s)


@kernel
def _add_diffusion(diffusivity: Array, share: float, onwards: Array, back: Array) -> None:
    for i in range(len(diffusivity) - 1):
        here, there = max(diffusivity[i], 0.0), max(diffusivity[i + 1], 0.0)
        onwards[i] += share * there + (1 - share) * here
        back[i] += share * here + (1 - share) * there


@kernel
def _factor_any(
    local: Array, onwards: Array, back: Array, faces: Array, volumes: Array
) -> Array:
    """The factors [x, 3, row, column]: inverse pivots, backward weights and `onwards`."""
    size = len(local)
    lu = np.zeros((len(volumes), 3, size, size))
    if size == 1:  # with the size known, the compiler unrolls the loops
        _factor(np.intp(1), local, onwards, back, faces, volumes, lu)
    elif size == 2:
        _factor(np.intp(2), local, onwards, back, faces, volumes, lu)
    elif size == 3:
        _factor(np.intp(3), local, onwards, back, faces, volumes, lu)
    elif size == 4:
        _factor(np.intp(4), local, onwards, back, faces, volumes, lu)
    else:
        _factor(size, local, onwards, back, faces, volumes, lu)
    return lu


@kernel
def _solve_any(lu: Array, volumes: Array, s: Array) -> None:
    size = len(s)
    if size == 1:
        _solve(np.intp(1), lu, volumes, s)
    elif size == 2:
        _solve(np.intp(2), lu, volumes, s)
    elif size == 3:
        _solve(np.intp(3), lu, volumes, s)
    elif size == 4:
        _solve(np.intp(4), lu, volumes, s)
    else:
        _solve(size, lu, volumes, s)


@inlined
def _factor(
    size: Any,
    local: Array,
    onwards: Array,
    back: Array,
    faces: Array,
    volumes: Array,
    lu: Array,
) -> None:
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


@inlined
def _solve(size: Any, lu: Array, volumes: Array, s: Array) -> None:
    nx, held = len(volumes), np.zeros(size)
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
