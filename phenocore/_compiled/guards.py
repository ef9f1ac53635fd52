"""The twins of two guards that look at every entry: one pass, with no arrays in between."""

import numpy as np

from .._support.checks import Array
from ..pde.guards import fronts, remnants
from .compiling import for_numbers, inlined, kernel
from .stencils import row

norm, discounted = for_numbers(remnants.norm), for_numbers(fronts.discounted)


@kernel
def worst_entry(
    old: Array,
    new: Array,
    change: Array,
    errors: Array,
    early: Array,
    late: Array,
    sinks: Array,
    mixing: float,
    h: float,
    depth: float,
) -> float:
    worst = np.zeros(old.shape[1])  # at each site, so that the inner loop vectorises
    for j in range(len(old)):
        first, last, sink = row(early, j), row(late, j), sinks[min(j, len(sinks) - 1)]
        for i in range(len(worst)):
            u, v, rate, error = old[j, i], new[j, i], change[j, i], errors[j, i]
            found = norm(u, v, rate, error, first[i], last[i], sink, mixing, h)
            worst[i] = found if (u > depth) & (found > worst[i]) else worst[i]
    return _largest(worst, len(worst))


@kernel
def fastest_growth(n: Array, change: Array, growth: Array) -> float:
    rows, nx = n.shape
    sums, fastest = np.zeros((3, nx + rows)), 0.0
    held, born, rise = sums[0], sums[1], sums[2]  # for each site, then each phenotype
    for j in range(rows):
        density, rate, per_cell = n[j], change[j], row(growth, j)
        all_held = all_born = all_rise = 0.0
        for i in range(nx):
            births = per_cell[i] * density[i]
            held[i], all_held = held[i] + density[i], all_held + density[i]
            born[i], all_born = born[i] + births, all_born + births
            rise[i], all_rise = rise[i] + rate[i], all_rise + rate[i]
        held[nx + j], born[nx + j], rise[nx + j] = all_held, all_born, all_rise
    sparse = fronts.SPARSE * _largest(held, nx)
    for i in range(nx + rows):
        if (i >= nx or held[i] < sparse) and min(min(held[i], born[i]), rise[i]) > 0:
            fastest = max(fastest, discounted(held[i], born[i], rise[i]))
    return fastest


@inlined
def _largest(values: Array, count: int) -> float:
    """Of the first few. NumPy's own takes far longer to compile."""
    largest = 0.0
    for i in range(count):
        largest = max(largest, values[i])
    return largest
