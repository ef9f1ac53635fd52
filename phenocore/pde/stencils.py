"""Compiled finite-volume stencils.

Arrays are indexed [y, x], so that inner loops run along the long, contiguous axis. A
coefficient has one row for each phenotype, one row for all of them, or, if the model
lacks it, none.
"""

import numpy as np

from .._checks import Array
from .._compile import kernel


@kernel
def row(coefficient: Array, j: int, absent: Array) -> Array:
    """A coefficient's values along x for phenotype j."""
    return coefficient[min(j, len(coefficient) - 1)] if len(coefficient) else absent


@kernel
def koren(behind: float, upwind: float, ahead: float) -> float:
    """Density on the face between `upwind` and `ahead`: third order, no new extrema."""
    a, b = upwind - behind, ahead - upwind
    smooth = (a + 2 * b) * (1 / 6)
    return upwind + max(0.0, min(a, b, smooth)) + min(0.0, max(a, b, smooth))


@kernel
def ghost(end: float, inner: float) -> float:
    """Density one cell beyond a wall, extrapolated but not negative."""
    return max(2 * end - inner, 0.0)


@kernel
def space_terms(
    n: Array,
    diffusivity: Array,
    velocity: Array,
    growth: Array,
    share: float,
    areas: Array,
    per_volume: Array,
    dx: float,
    out: Array,
) -> None:
    """Set `out` to growth plus transport in x. `velocity` is on faces, towards +x."""
    rows, nx = n.shape
    flux, wide, per_dx = np.zeros(nx + 1), np.zeros(nx + 2), 1 / dx
    none = np.zeros(nx)
    for j in range(rows):
        m, result = n[j], out[j]
        if len(diffusivity):
            d = row(diffusivity, j, none)
            for i in range(nx - 1):
                rightwards = share * d[i + 1] + (1 - share) * d[i]
                leftwards = share * d[i] + (1 - share) * d[i + 1]
                flux[i + 1] = (rightwards * m[i] - leftwards * m[i + 1]) * per_dx * areas[i]
        elif len(velocity):
            for i in range(nx):
                flux[i] = 0.0
        if len(velocity) and nx > 1:
            u = row(velocity, j, none)
            for i in range(nx):
                wide[i + 1] = m[i]
            wide[0], wide[nx + 1] = ghost(m[0], m[1]), ghost(m[nx - 1], m[nx - 2])
            for i in range(nx - 1):
                left = koren(wide[i], wide[i + 1], wide[i + 2])
                right = koren(wide[i + 3], wide[i + 2], wide[i + 1])
                flux[i + 1] += areas[i] * (max(u[i], 0.0) * left + min(u[i], 0.0) * right)
        r = row(growth, j, none)
        for i in range(nx):
            result[i] = (flux[i] - flux[i + 1]) * per_volume[i] + r[i] * m[i]


@kernel
def phenotype_terms(
    n: Array, diffusivity: Array, drift: Array, dy: float, out: Array
) -> None:
    """Add transport in y to `out`. `drift` is on faces, towards −y."""
    rows, nx = n.shape
    none, ghosts, previous, per_dy = np.zeros(nx), np.zeros((2, nx)), np.zeros(nx), 1 / dy
    for i in range(nx):
        ghosts[0, i] = ghost(n[0, i], n[1, i])
        ghosts[1, i] = ghost(n[rows - 1, i], n[rows - 2, i])
    for j in range(rows - 1):
        below = n[j - 1] if j > 0 else ghosts[0]
        above = n[j + 2] if j < rows - 2 else ghosts[1]
        lower, upper, result = n[j], n[j + 1], out[j]
        d0, d1 = row(diffusivity, j, none), row(diffusivity, j + 1, none)
        v = row(drift, j, none)
        for i in range(nx):
            a, b, c, d, falls = below[i], lower[i], upper[i], above[i], v[i] > 0
            face = koren(d if falls else a, c if falls else b, b if falls else c)
            down = (v[i] * face + (d1[i] * c - d0[i] * b) * per_dy) * per_dy
            result[i] += down - previous[i]
            previous[i] = down
    for i in range(nx):
        out[rows - 1, i] -= previous[i]


@kernel
def hidden_growth(n: Array, change: Array, growth: Array) -> float:
    """The fastest growth, by its own births, of any sparse site or phenotype.

    At the edge of a pulled front, births make up half of the rise. Further ahead,
    arrivals swamp them and errors are overtaken before they grow, so they count for less.
    """
    rows, nx = n.shape
    sums, fastest = np.zeros((3, nx + rows)), 0.0
    held, born, rise = sums[0], sums[1], sums[2]
    for j in range(rows if len(growth) else 0):
        m, f, r = n[j], change[j], row(growth, j, held)
        a = b = c = 0.0
        for i in range(nx):
            held[i] += m[i]
            born[i] += r[i] * m[i]
            rise[i] += f[i]
            a, b, c = a + m[i], b + r[i] * m[i], c + f[i]
        held[nx + j], born[nx + j], rise[nx + j] = a, b, c
    peak = 0.0
    for i in range(nx):
        peak = max(peak, held[i])
    for i in range(nx + rows):
        sparse = i >= nx or held[i] < 0.03 * peak
        if sparse and held[i] > 0 and born[i] > 0 and rise[i] > 0:
            weight = min(1.0, 2 * born[i] / rise[i])
            fastest = max(fastest, weight * weight * min(born[i], rise[i]) / held[i])
    return fastest
