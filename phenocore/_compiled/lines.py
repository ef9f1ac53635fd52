"""The twins of `pde.method.lines`. A loop can eliminate the places in order, one by one.

What the places behind hold back is `carried` along, so a pivot is again a sum of rates. The
factors are lu[3, y, x]: the shares of b that go on and that stay, and of u that come back.
"""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..numerics.chain import Solve
from ..numerics.diffusion import Space
from .compiling import kernel
from .stencils import row

NONE = np.zeros((1, 0))  # a coefficient over which a loop does nothing


def along_x(
    motility: Array, flow: Array | None, growth: Array | None, space: Space, tau: float
) -> Solve:
    terms = motility, NONE if flow is None else flow, NONE if growth is None else growth
    lu = np.empty((3, max(map(len, terms)), len(space.volumes)))
    _factor_x(*terms, *space, tau, lu)
    return partial(_solve_x, lu)


def along_y(
    diffusivity: Array, drift: Array, growth: Array, widths: Array, tau: float
) -> Solve:
    lu = np.empty((3, len(widths), growth.shape[1]))
    _factor_y(diffusivity, drift, growth, widths[0], tau, lu)
    return partial(_solve_y, lu)


@kernel
def _factor_x(
    motility: Array,
    flow: Array,
    growth: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    tau: float,
    lu: Array,
) -> None:
    _, rows, nx = lu.shape
    carried = np.zeros(rows)
    for j in range(rows):
        spread, speed, rate = row(motility, j), row(flow, j), row(growth, j)
        onwards, back = lu[0, j], lu[2, j]
        for i in range(nx - 1):
            here, there = max(spread[i], 0.0), max(spread[i + 1], 0.0)
            onwards[i] = tau * conductances[i] * (share * there + (1 - share) * here)
            back[i] = tau * conductances[i] * (share * here + (1 - share) * there)
        for i in range(len(speed)):
            onwards[i] += tau * max(speed[i], 0.0)
            back[i] -= tau * min(speed[i], 0.0)
        for i in range(len(rate) - 1):
            onwards[i] /= 1 - tau * rate[i]
            back[i] /= 1 - tau * rate[i + 1]
        onwards[-1] = back[-1] = 0.0
        if j % 8 < 7 and j < rows - 1:
            continue  # until there are several rows, whose divisions can overlap
        for i in range(nx):
            volume, ratio = volumes[i], volumes[i] / volumes[min(i + 1, nx - 1)]
            for k in range(np.uintp(j - j % 8), np.uintp(j + 1)):
                stay = volume + carried[k]
                inverse = 1 / (stay + lu[0, k, i])
                lu[0, k, i] *= inverse * ratio
                lu[1, k, i] = inverse * volume
                lu[2, k, i] *= inverse
                carried[k] = stay * lu[2, k, i]


@kernel
def _solve_x(lu: Array, b: Array) -> None:
    """Four rows at a time, so that none waits for its own last result."""
    (rows, nx), on, stay, back = b.shape, lu[0], lu[1], lu[2]
    last, apart = np.uintp(rows - 1), np.uintp(len(on) > 1)
    for first in range(0, rows, 4):
        p, q = np.uintp(first), min(np.uintp(first + 1), last)
        r, s = min(np.uintp(first + 2), last), min(np.uintp(first + 3), last)
        P, Q, R, S = p * apart, q * apart, r * apart, s * apart
        w = x = y = z = a = c = d = e = 0.0
        for i in range(nx):
            w, x, y, z = b[p, i] + a * w, b[q, i] + c * x, b[r, i] + d * y, b[s, i] + e * z
            b[p, i], b[q, i] = w * stay[P, i], x * stay[Q, i]
            b[r, i], b[s, i] = y * stay[R, i], z * stay[S, i]
            a, c, d, e = on[P, i], on[Q, i], on[R, i], on[S, i]
        for done in range(nx):
            k = np.uintp(nx - 1 - done)
            w, x = b[p, k] + w * back[P, k], b[q, k] + x * back[Q, k]
            y, z = b[r, k] + y * back[R, k], b[s, k] + z * back[S, k]
            b[p, k], b[q, k], b[r, k], b[s, k] = w, x, y, z


@kernel
def _factor_y(
    diffusivity: Array, drift: Array, growth: Array, dy: float, tau: float, lu: Array
) -> None:
    _, rows, nx = lu.shape
    carried = np.zeros(nx)
    for j in range(rows):
        here, above = row(diffusivity, j), row(diffusivity, j + 1)
        speed, rate, up, scale, down = (
            row(drift, j),
            row(growth, j),
            lu[0, j],
            lu[1, j],
            lu[2, j],
        )
        carry = tau / dy * (j < rows - 1)
        spread = carry / dy
        for i in range(nx):
            up[i] = spread * max(here[i], 0.0) - carry * min(speed[i], 0.0)
            down[i] = spread * max(above[i], 0.0) + carry * max(speed[i], 0.0)
        for i in range(nx):
            stay = 1 - tau * rate[i] + carried[i]
            scale[i] = inverse = 1 / (stay + up[i])
            up[i] *= inverse
            down[i] *= inverse
            carried[i] = stay * down[i]


@kernel
def _solve_y(lu: Array, b: Array) -> None:
    rows, nx = b.shape
    carried = np.zeros(nx)
    for j in range(rows):
        line, up = b[j], lu[0, j]
        for i in range(nx):
            line[i] = held = line[i] + carried[i]
            carried[i] = held * up[i]
    for done in range(rows):
        j = (-1 - done) % rows  # a plain falling index stops the inner loop vectorising
        line, scale, down = b[j], lu[1, j], lu[2, j]
        for i in range(nx):
            line[i] = carried[i] = line[i] * scale[i] + down[i] * carried[i]
