"""Compiled loops for what a small change in the site variables does to the cells.

A `slope` is a coefficient's derivative by one site variable. Arrays are as in `stencils`.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.stencils import row


@kernel
def local_response(
    n: Array, diffusivity: Array, drift: Array, growth: Array, dy: float, out: Array
) -> None:
    """Set `out` to the effect on dn/dt of these slopes of the terms within a site."""
    rows, nx = n.shape
    previous, per_dy = np.zeros(nx), 1 / dy
    for j in range(rows):
        here, above = row(diffusivity, j), row(diffusivity, j + 1)
        speed, rate = row(drift, j), row(growth, j)
        lower, upper, result = n[j], row(n, j + 1), out[j]
        inside = per_dy if j < rows - 1 else 0.0
        for i in range(nx):
            spread = (above[i] * upper[i] - here[i] * lower[i]) * per_dy
            down = inside * (speed[i] * (lower[i] + upper[i]) * 0.5 + spread)
            result[i] = rate[i] * lower[i] + down - previous[i]
            previous[i] = down


@kernel
def add_responses(b: Array, responses: Array, causes: Array, s: Array, tau: float) -> None:
    """b[y, x] += τ Σₖ responses[k, y, x] s[causes[k], x]."""
    rows, nx = b.shape
    for j in range(rows):
        line = b[j]
        for k in range(len(causes)):
            response, cause = responses[k, j], s[causes[k]]
            for i in range(nx):
                line[i] += tau * response[i] * cause[i]


@kernel
def face_sums(
    n: Array,
    slopes: Array,
    causes: Array,
    weights: Array,
    target: bool,
    onwards: Array,
    back: Array,
) -> None:
    """Add how a sum's flux through each face answers each cause, on its left and right.

    Under `target` sensing a site's diffusivity moves its neighbours' cells, else its own.
    """
    rows, nx = n.shape
    shift, sign = (1, -1.0) if target else (0, 1.0)
    for j in range(rows):
        moved_by_left, moved_by_right = n[j, shift:], n[j, 1 - shift :]
        for k in range(len(causes)):
            effect, weight = row(slopes[k], j), sign * weights[j]
            left, right = onwards[causes[k]], back[causes[k]]
            for i in range(nx - 1):
                left[i] += weight * effect[i] * moved_by_left[i]
                right[i] += weight * effect[i + 1] * moved_by_right[i]


@kernel
def add_crowding(
    b: Array,
    n: Array,
    slopes: Array,
    causes: Array,
    s: Array,
    target: bool,
    conductances: Array,
    per_volume: Array,
) -> None:
    """Add the movement of `n` when its diffusivity changes by Σₖ slopes[k] s[causes[k]]."""
    rows, nx = n.shape
    change, flux = np.zeros(nx), np.zeros(nx + 1)
    shift, sign = (1, -1.0) if target else (0, 1.0)
    for j in range(rows):
        for k in range(len(causes)):
            effect, cause, kept = row(slopes[k], j), s[causes[k]], 1.0 if k else 0.0
            for i in range(nx):
                change[i] = kept * change[i] + effect[i] * cause[i]
        line, moved_by_left, moved_by_right = b[j], n[j, shift:], n[j, 1 - shift :]
        for i in range(nx - 1):
            net = change[i] * moved_by_left[i] - change[i + 1] * moved_by_right[i]
            flux[i + 1] = sign * conductances[i] * net
        for i in range(nx):
            line[i] += (flux[i] - flux[i + 1]) * per_volume[i]
