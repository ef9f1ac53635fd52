"""The twins of the stencils: one pass each, row by row."""

import numpy as np

from .._support.checks import Array
from ..pde.equation import stencils
from .compiling import for_numbers, inlined, kernel

koren, ghost = for_numbers(stencils.koren), for_numbers(stencils.ghost)


@inlined
def row(coefficient: Array, j: int) -> Array:
    """A coefficient's values along x for phenotype j."""
    return coefficient[min(j, len(coefficient) - 1)]


@kernel
def diffuse(
    n: Array,
    diffusivity: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    out: Array,
) -> None:
    flux, per_volume = np.zeros(len(volumes) + 1), np.zeros(len(volumes))
    for i in range(len(volumes)):
        per_volume[i] = 1 / volumes[i]
    for j in range(len(n)):
        density, spread, result = n[j], row(diffusivity, j), out[j]
        for i in range(len(conductances)):
            onwards = share * spread[i + 1] + (1 - share) * spread[i]
            back = share * spread[i] + (1 - share) * spread[i + 1]
            flux[i + 1] = (onwards * density[i] - back * density[i + 1]) * conductances[i]
        for i in range(len(volumes)):
            result[i] += (flux[i] - flux[i + 1]) * per_volume[i]


@kernel
def flow_and_diffuse(
    n: Array,
    flow: Array,
    diffusivity: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    out: Array,
) -> None:
    nx = len(volumes)
    flux, padded = np.zeros(nx + 1), np.zeros(nx + 2)
    for j in range(len(n)):
        density, speed, result = n[j], row(flow, j), out[j]
        spread = row(diffusivity, j)
        for i in range(nx):
            padded[i + 1] = density[i]
        padded[0], padded[-1] = (
            ghost(density[0], density[1]),
            ghost(density[-1], density[-2]),
        )
        for i in range(nx - 1):
            a, b, c, d = padded[i], padded[i + 1], padded[i + 2], padded[i + 3]
            onwards = share * spread[i + 1] + (1 - share) * spread[i]
            back = share * spread[i] + (1 - share) * spread[i + 1]
            carried = speed[i] * _upwind(speed[i] > 0, a, b, c, d)
            flux[i + 1] = carried + (onwards * b - back * c) * conductances[i]
        for i in range(nx):
            result[i] += (flux[i] - flux[i + 1]) / volumes[i]


@kernel
def move_in_phenotype(
    n: Array, diffusivity: Array, drift: Array, dy: float, out: Array
) -> None:
    rows, nx = n.shape
    ghosts, previous, per_dy = np.zeros((2, nx)), np.zeros(nx), 1 / dy
    for i in range(nx):
        ghosts[0, i], ghosts[1, i] = ghost(n[0, i], n[1, i]), ghost(n[-1, i], n[-2, i])
    for j in range(rows - 1):
        below = n[j - 1] if j > 0 else ghosts[0]
        above = n[j + 2] if j < rows - 2 else ghosts[1]
        lower, upper, speed, result = n[j], n[j + 1], row(drift, j), out[j]
        lower_spread, upper_spread = row(diffusivity, j), row(diffusivity, j + 1)
        for i in range(nx):
            face = _upwind(speed[i] < 0, below[i], lower[i], upper[i], above[i])
            spread = upper_spread[i] * upper[i] - lower_spread[i] * lower[i]
            down = speed[i] * face + spread * per_dy
            result[i] += (down - previous[i]) * per_dy
            previous[i] = down
    for i in range(nx):
        out[-1, i] -= previous[i] * per_dy


@kernel
def add_product(rate: Array, n: Array, out: Array) -> None:
    for j in range(len(out)):
        first, second, result = row(rate, j), row(n, j), out[j]
        for i in range(len(result)):
            result[i] += first[i] * second[i]


@inlined
def _upwind(
    forwards: bool, first: float, second: float, third: float, fourth: float
) -> float:
    return koren(
        first if forwards else fourth,
        second if forwards else third,
        third if forwards else second,
    )
