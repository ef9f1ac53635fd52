"""Compiled factorisations and solves for the implicit part of a step.

Each matrix is I − τJ, with J the jump rates between neighbouring cells. A pivot is built
as the rate onwards plus an `excess` carried along, which needs no subtraction, so cells
are conserved to round-off however stiff the rates. Arrays are as in `stencils`.
"""

import numpy as np

from .._checks import Array
from .._compile import kernel
from .stencils import row


@kernel
def factor_x(
    diffusivity: Array,
    velocity: Array,
    share: float,
    areas: Array,
    volumes: Array,
    dx: float,
    tau: float,
    lu: Array,
) -> None:
    """Fill lu[3, rows, x] with the forward weights, scalings and backward weights."""
    _, rows, nx = lu.shape
    none, per_dx = np.zeros(nx), 1 / dx
    for j in range(rows):
        d = row(diffusivity, j, none)
        u = row(velocity, j, none)
        right, left = lu[0, j], lu[2, j]
        for i in range(nx - 1):
            a, b = max(d[i], 0.0) * per_dx, max(d[i + 1], 0.0) * per_dx
            right[i] = tau * areas[i] * (share * b + (1 - share) * a + max(u[i], 0.0))
            left[i] = tau * areas[i] * (share * a + (1 - share) * b - min(u[i], 0.0))
        right[nx - 1] = left[nx - 1] = 0.0
    carried = np.zeros(rows)
    for first in range(0, rows, 8):  # several rows at once, to overlap their divisions
        for i in range(nx):
            for j in range(max(first, 0), min(first + 8, rows)):
                excess = volumes[i] + carried[j]
                per_pivot = 1 / (excess + lu[0, j, i])
                lu[1, j, i] = per_pivot
                carried[j] = lu[2, j, i] * excess * per_pivot
    for j in range(rows):
        right, scale, left = lu[0, j], lu[1, j], lu[2, j]
        for i in range(nx - 1):
            right[i] *= scale[i] * volumes[i] / volumes[i + 1]
            left[i] *= scale[i]
        for i in range(nx):
            scale[i] *= volumes[i]


@kernel
def solve_x(lu: Array, b: Array) -> None:
    """Solve along x in place, four rows at a time to hide the recurrences' latency."""
    rows, nx = b.shape
    top = lu.shape[1] - 1
    for j in range(0, rows, 4):
        j1, j2, j3 = min(j + 1, rows - 1), min(j + 2, rows - 1), min(j + 3, rows - 1)
        k0, k1, k2, k3 = min(j, top), min(j1, top), min(j2, top), min(j3, top)
        p = q = r = s = wp = wq = wr = ws = 0.0
        for i in range(nx):
            p, q = b[j, i] + wp * p, b[j1, i] + wq * q
            r, s = b[j2, i] + wr * r, b[j3, i] + ws * s
            b[j, i], b[j1, i] = p * lu[1, k0, i], q * lu[1, k1, i]
            b[j2, i], b[j3, i] = r * lu[1, k2, i], s * lu[1, k3, i]
            wp, wq, wr, ws = lu[0, k0, i], lu[0, k1, i], lu[0, k2, i], lu[0, k3, i]
        for back in range(nx):
            at = np.uintp(nx - 1 - back)
            p, q = b[j, at] + lu[2, k0, at] * p, b[j1, at] + lu[2, k1, at] * q
            r, s = b[j2, at] + lu[2, k2, at] * r, b[j3, at] + lu[2, k3, at] * s
            b[j, at], b[j1, at], b[j2, at], b[j3, at] = p, q, r, s


@kernel
def factor_y(
    diffusivity: Array, drift: Array, growth: Array, dy: float, tau: float, lu: Array
) -> None:
    """Like `factor_x`, for growth and for transport in y with a first-order upwind flux."""
    _, rows, nx = lu.shape
    none, carried = np.zeros(nx), np.zeros(nx)
    for j in range(rows):
        d0 = row(diffusivity, j, none)
        d1 = row(diffusivity, j + 1, none)
        v = row(drift, j, none)
        r = row(growth, j, none)
        carry = tau / dy if j < rows - 1 else 0.0
        spread = carry / dy
        up, scale, down = lu[0, j], lu[1, j], lu[2, j]
        for i in range(nx):
            up[i] = spread * max(d0[i], 0.0) - carry * min(v[i], 0.0)
            down[i] = spread * max(d1[i], 0.0) + carry * max(v[i], 0.0)
        for i in range(nx):
            excess = 1 - tau * r[i] + carried[i]
            per_pivot = 1 / (excess + up[i])
            carried[i] = down[i] * per_pivot * excess
            up[i], scale[i], down[i] = up[i] * per_pivot, per_pivot, down[i] * per_pivot


@kernel
def solve_y(lu: Array, linked: bool, b: Array, weights: Array, sums: Array) -> None:
    """Solve along y in place. `sums` gets the result's plain and weighted sums over y.

    Unless the phenotypes are `linked`, the matrix is diagonal and one pass is enough.
    """
    rows, nx = b.shape
    none, carried, plain, weighted = np.zeros(nx), np.zeros(nx), sums[0], sums[1]
    for i in range(nx):
        plain[i] = weighted[i] = 0.0
    for j in range(rows if linked else 0):
        line, up = b[j], row(lu[0], j, none)
        for i in range(nx):
            line[i] = value = line[i] + carried[i]
            carried[i] = value * up[i]
    for back in range(rows):
        j = (-1 - back) % rows  # a plain falling index stops the inner loop vectorising
        line, w = b[j], row(weights, j, none)
        scale, down = row(lu[1], j, none), row(lu[2], j, none)
        for i in range(nx):
            line[i] = carried[i] = value = line[i] * scale[i] + down[i] * carried[i]
            plain[i] += value
            weighted[i] += w[i] * value


@kernel
def local_response(
    n: Array, diffusivity: Array, drift: Array, growth: Array, dy: float, out: Array
) -> None:
    """Set `out` to the effect on dn/dt of these small changes in the coefficients."""
    rows, nx = n.shape
    none, below, per_dy = np.zeros(nx), np.zeros(nx), 1 / dy
    for j in range(rows):
        d0 = row(diffusivity, j, none)
        d1 = row(diffusivity, j + 1, none)
        v = row(drift, j, none)
        r = row(growth, j, none)
        lower, upper, result = n[j], n[min(j + 1, rows - 1)], out[j]
        inside = per_dy if j < rows - 1 else 0.0
        for i in range(nx):
            spread = (d1[i] * upper[i] - d0[i] * lower[i]) * per_dy
            down = inside * (v[i] * (lower[i] + upper[i]) * 0.5 + spread)
            result[i] = r[i] * lower[i] + down - below[i]
            below[i] = down


@kernel
def add_responses(b: Array, responses: Array, amounts: Array) -> None:
    """b[y, x] += Σₖ responses[k, y, x] amounts[k, x]."""
    rows, nx = b.shape
    for j in range(rows):
        line = b[j]
        for k in range(len(responses)):
            response, amount = responses[k, j], amounts[k]
            for i in range(nx):
                line[i] += response[i] * amount[i]


@kernel
def face_sums(n: Array, slope: Array, target: bool, weight: float, out: Array) -> None:
    """How the total flux through each face answers a change at its left and right site."""
    rows, nx = n.shape
    left, right, shift = out[0], out[1], 1 if target else 0
    weight = weight if target else -weight
    for j in range(rows if len(slope) else 0):
        a, for_left, for_right = (
            slope[min(j, len(slope) - 1)],
            n[j, shift:],
            n[j, 1 - shift :],
        )
        for i in range(nx - 1):
            left[i] -= weight * a[i] * for_left[i]
            right[i] -= weight * a[i + 1] * for_right[i]


@kernel
def solve_pairs(faces: Array, volumes: Array, s: Array) -> None:
    """Solve in place for s[2, x], whose flux to the right is L sᵢ − R sᵢ₊₁.

    faces[p, q, 0] holds L and faces[p, q, 1] holds R: a block-tridiagonal system.
    """
    nx = len(volumes)
    back = np.zeros((nx, 4))
    a = b = c = d = p = q = 0.0  # the excess [[a, b], [c, d]] and the right-hand side
    for i in range(nx):
        a, d = a + volumes[i], d + volumes[i]
        p, q = p + volumes[i] * s[0, i], q + volumes[i] * s[1, i]
        la, lb = faces[0, 0, 0, i], faces[0, 1, 0, i]
        lc, ld = faces[1, 0, 0, i], faces[1, 1, 0, i]
        ra, rb = faces[0, 0, 1, i], faces[0, 1, 1, i]
        rc, rd = faces[1, 0, 1, i], faces[1, 1, 1, i]
        k = 1 / ((a + la) * (d + ld) - (b + lb) * (c + lc))
        ia, ib, ic, id = k * (d + ld), -k * (b + lb), -k * (c + lc), k * (a + la)
        s[0, i], s[1, i] = ia * p + ib * q, ic * p + id * q
        wa, wb = ia * ra + ib * rc, ia * rb + ib * rd
        wc, wd = ic * ra + id * rc, ic * rb + id * rd
        back[i, 0], back[i, 1], back[i, 2], back[i, 3] = wa, wb, wc, wd
        a, b, c, d = a * wa + b * wc, a * wb + b * wd, c * wa + d * wc, c * wb + d * wd
        p, q = la * s[0, i] + lb * s[1, i], lc * s[0, i] + ld * s[1, i]
    for i in range(nx - 2, -1, -1):
        s[0, i] += back[i, 0] * s[0, i + 1] + back[i, 1] * s[1, i + 1]
        s[1, i] += back[i, 2] * s[0, i + 1] + back[i, 3] * s[1, i + 1]


@kernel
def add_crowding(
    b: Array,
    n: Array,
    by_rho: Array,
    by_e: Array,
    s: Array,
    target: bool,
    weights: Array,
    per_volume: Array,
) -> None:
    """Add to `b` the transport of `n` caused by changes s = (δρ, δe) in its diffusivity."""
    rows, nx = n.shape
    none, d, flux = np.zeros(nx), np.zeros(nx), np.zeros(nx + 1)
    shift, sign, d_rho, d_e = 1 if target else 0, -1.0 if target else 1.0, s[0], s[1]
    for j in range(rows):
        p = row(by_rho, j, none)
        q = row(by_e, j, none)
        line, for_left, for_right = b[j], n[j, shift:], n[j, 1 - shift :]
        for i in range(nx):
            d[i] = p[i] * d_rho[i] + q[i] * d_e[i]
        for i in range(nx - 1):
            flux[i + 1] = sign * weights[i] * (d[i] * for_left[i] - d[i + 1] * for_right[i])
        for i in range(nx):
            line[i] += (flux[i] - flux[i + 1]) * per_volume[i]
