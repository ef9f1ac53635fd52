"""Compiled finite-volume stencils, each of which adds its term to `out`.

Arrays are indexed [y, x], so that inner loops run along the long, contiguous axis. A
coefficient has one row for each phenotype, or one row for all of them.
"""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import inlined, kernel


class Space(NamedTuple):
    """What the kernels need to know about x."""

    share: float  # the target's say in the rate of a jump
    conductances: Array  # area / dx, for each face between sites
    volumes: Array
    per_volume: Array


@inlined
def row(coefficient: Array, j: int) -> Array:
    """A coefficient's values along x for phenotype j."""
    return coefficient[min(j, len(coefficient) - 1)]


@inlined
def koren(behind: float, upwind: float, ahead: float) -> float:
    """Density on the face between `upwind` and `ahead`: third order, no new extrema."""
    before, after = upwind - behind, ahead - upwind
    smooth = (before + 2 * after) * (1 / 6)
    rising, falling = min(min(before, after), smooth), max(max(before, after), smooth)
    return upwind + max(0.0, rising) + min(0.0, falling)


@inlined
def ghost(end: float, inner: float) -> float:
    """Density one cell beyond a wall, extrapolated but not negative."""
    return max(2 * end - inner, 0.0)


@kernel
def diffuse_and_grow(
    n: Array,
    diffusivity: Array,
    growth: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    per_volume: Array,
    out: Array,
) -> None:
    """Random movement in x, and growth."""
    rows, nx = n.shape
    flux = np.zeros(nx + 1)
    for j in range(rows):
        density, result, spread, rate = n[j], out[j], row(diffusivity, j), row(growth, j)
        for i in range(nx - 1):
            rightwards = share * spread[i + 1] + (1 - share) * spread[i]
            leftwards = share * spread[i] + (1 - share) * spread[i + 1]
            net = rightwards * density[i] - leftwards * density[i + 1]
            flux[i + 1] = net * conductances[i]
        for i in range(nx):
            result[i] += (flux[i] - flux[i + 1]) * per_volume[i] + rate[i] * density[i]


@kernel
def add_flow(coefficient: Array, push: Array, blockable: bool, out: Array) -> None:
    """The coefficient's mean on each face, times that face's `push`."""
    for j in range(len(out)):
        strength, result = row(coefficient, j), out[j]
        for i in range(len(push)):
            left, right = push[i] * strength[i], push[i] * strength[i + 1]
            mean = (left + right) / 2
            # A speed that crowding takes to zero must not carry cells into a full site,
            # so it is held to twice the target's own. Smooth flows are untouched.
            held = min(max(mean, 2 * min(left, 0.0)), 2 * max(right, 0.0))
            result[i] += held if blockable and mean == mean else mean


@kernel
def advect(n: Array, flow: Array, per_volume: Array, out: Array) -> None:
    """Directed movement in x. `flow` is on faces, towards +x."""
    rows, nx = n.shape
    flux, padded = np.zeros(nx + 1), np.zeros(nx + 2)
    for j in range(rows if nx > 1 else 0):
        density, result, speed = n[j], out[j], row(flow, j)
        for i in range(nx):
            padded[i + 1] = density[i]
        padded[0] = ghost(density[0], density[1])
        padded[nx + 1] = ghost(density[nx - 1], density[nx - 2])
        for i in range(nx - 1):
            far_left, left = padded[i], padded[i + 1]
            right, far_right = padded[i + 2], padded[i + 3]
            flux[i + 1] = speed[i] * _upwind(speed[i] > 0, far_left, left, right, far_right)
        for i in range(nx):
            result[i] += (flux[i] - flux[i + 1]) * per_volume[i]


@kernel
def move_in_phenotype(
    n: Array, diffusivity: Array, drift: Array, drifts: bool, dy: float, out: Array
) -> None:
    """Random and, if it `drifts`, directed movement in y. `drift` is on faces, to −y."""
    rows, nx = n.shape
    ghosts, carried, previous = np.zeros((2, nx)), np.zeros(nx), np.zeros(nx)
    per_dy = 1 / dy
    for i in range(nx):
        ghosts[0, i] = ghost(n[0, i], n[1, i])
        ghosts[1, i] = ghost(n[rows - 1, i], n[rows - 2, i])
    for j in range(rows - 1):
        below = n[j - 1] if j > 0 else ghosts[0]
        above = n[j + 2] if j < rows - 2 else ghosts[1]
        lower, upper, result, speed = n[j], n[j + 1], out[j], row(drift, j)
        lower_spread, upper_spread = row(diffusivity, j), row(diffusivity, j + 1)
        for i in range(nx if drifts else 0):
            face = _upwind(speed[i] > 0, above[i], upper[i], lower[i], below[i])
            carried[i] = speed[i] * face
        for i in range(nx):
            spread = upper_spread[i] * upper[i] - lower_spread[i] * lower[i]
            down = carried[i] + spread * per_dy
            result[i] += (down - previous[i]) * per_dy
            previous[i] = down
    for i in range(nx):
        out[rows - 1, i] -= previous[i] * per_dy


@inlined
def _upwind(
    forwards: bool, first: float, second: float, third: float, fourth: float
) -> float:
    """Density on the middle face of four cells, seen from upstream."""
    return koren(
        first if forwards else fourth,
        second if forwards else third,
        third if forwards else second,
    )
