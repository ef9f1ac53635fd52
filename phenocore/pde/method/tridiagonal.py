"""Compiled solves with I − τJ, where J holds the rates of moving between neighbours.

A pivot is built as the rate onwards plus an `excess` carried along, which needs no
subtraction, so cells are conserved to round-off however stiff the rates. The factors are
lu[3, y, x]: forward weights, scalings and backward weights. Arrays are as in `stencils`.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.stencils import row


@kernel
def factor_x(
    diffusivity: Array,
    flow: Array,
    growth: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    per_volume: Array,
    tau: float,
    lu: Array,
) -> None:
    """Factor the movement of each row along x, with a first-order upwind flux.

    Cells move on in the numbers that `growth` leaves. `factor_y` then applies that growth,
    so the two factors together are exact for it and movement.
    """
    _, rows, nx = lu.shape
    for j in range(rows):
        spread, speed, right, left = row(diffusivity, j), row(flow, j), lu[0, j], lu[2, j]
        for i in range(nx - 1):
            here = max(spread[i], 0.0) * conductances[i]
            there = max(spread[i + 1], 0.0) * conductances[i]
            right[i] = tau * (share * there + (1 - share) * here + max(speed[i], 0.0))
            left[i] = tau * (share * here + (1 - share) * there - min(speed[i], 0.0))
        rate = row(growth, j)
        for i in range(len(rate) - 1):
            right[i] /= 1 - tau * rate[i]
            left[i] /= 1 - tau * rate[i + 1]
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
            right[i] *= scale[i] * volumes[i] * per_volume[i + 1]
            left[i] *= scale[i]
        for i in range(nx):
            scale[i] *= volumes[i]


@kernel
def solve_x(lu: Array, b: Array) -> None:
    """Solve along x in place, four rows at a time to hide the recurrences' latency."""
    rows, nx = b.shape
    last = lu.shape[1] - 1
    for j0 in range(0, rows, 4):
        j1, j2, j3 = min(j0 + 1, rows - 1), min(j0 + 2, rows - 1), min(j0 + 3, rows - 1)
        k0, k1, k2, k3 = min(j0, last), min(j1, last), min(j2, last), min(j3, last)
        run0 = run1 = run2 = run3 = weight0 = weight1 = weight2 = weight3 = 0.0
        for i in range(nx):
            run0, run1 = b[j0, i] + weight0 * run0, b[j1, i] + weight1 * run1
            run2, run3 = b[j2, i] + weight2 * run2, b[j3, i] + weight3 * run3
            b[j0, i], b[j1, i] = run0 * lu[1, k0, i], run1 * lu[1, k1, i]
            b[j2, i], b[j3, i] = run2 * lu[1, k2, i], run3 * lu[1, k3, i]
            weight0, weight1 = lu[0, k0, i], lu[0, k1, i]
            weight2, weight3 = lu[0, k2, i], lu[0, k3, i]
        for back in range(nx):
            at = np.uintp(nx - 1 - back)
            run0, run1 = b[j0, at] + lu[2, k0, at] * run0, b[j1, at] + lu[2, k1, at] * run1
            run2, run3 = b[j2, at] + lu[2, k2, at] * run2, b[j3, at] + lu[2, k3, at] * run3
            b[j0, at], b[j1, at], b[j2, at], b[j3, at] = run0, run1, run2, run3


@kernel
def factor_y(
    diffusivity: Array, drift: Array, growth: Array, dy: float, tau: float, lu: Array
) -> None:
    """Factor growth and movement along y, with a first-order upwind flux."""
    _, rows, nx = lu.shape
    carried = np.zeros(nx)
    for j in range(rows):
        here, above = row(diffusivity, j), row(diffusivity, j + 1)
        speed, rate = row(drift, j), row(growth, j)
        carry = tau / dy if j < rows - 1 else 0.0
        spread = carry / dy
        up, scale, down = lu[0, j], lu[1, j], lu[2, j]
        for i in range(nx):
            up[i] = spread * max(here[i], 0.0) - carry * min(speed[i], 0.0)
            down[i] = spread * max(above[i], 0.0) + carry * max(speed[i], 0.0)
        for i in range(nx):
            excess = 1 - tau * rate[i] + carried[i]
            per_pivot = 1 / (excess + up[i])
            carried[i] = down[i] * per_pivot * excess
            up[i], scale[i], down[i] = up[i] * per_pivot, per_pivot, down[i] * per_pivot


@kernel
def solve_y(lu: Array, b: Array) -> None:
    """Solve along y in place."""
    rows, nx = b.shape
    carried = np.zeros(nx)
    for j in range(rows):
        line, up = b[j], lu[0, j]
        for i in range(nx):
            line[i] = value = line[i] + carried[i]
            carried[i] = value * up[i]
    for back in range(rows):
        j = (-1 - back) % rows  # a plain falling index stops the inner loop vectorising
        line, scale, down = b[j], lu[1, j], lu[2, j]
        for i in range(nx):
            line[i] = carried[i] = line[i] * scale[i] + down[i] * carried[i]
