"""A limit on the step that is known beforehand: growth in sparse places, as at a front."""

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation.change import Moment
from ..equation.stencils import row
from .step import ORDER

SPARSE = 0.03  # of the peak: errors below this weigh nothing in the bulk
E_FOLDS = 2.3  # in a step, times rtol^(1/3). A pulled front then ends within rtol


def longest_step(now: Moment, own: Array, rtol: float) -> float:
    """Keeps "the cells, the environment and each field" right where a few set the pace.

    Growth carries the relative error of a sparse site into the bulk. For the total u of
    each sparse site, and of every phenotype, with b its net births and u′ its rise,

        h min(1, 2b / u′)² min(b, u′) / u ≤ E_FOLDS rtol^(1/3).

    At the edge of a pulled front, births make up half of the rise. Further ahead, arrivals
    overtake any error before it grows, and the first factor discounts those sites.
    `own[amount, x]` stands for an amount's rate of birth.
    """
    bins, state = now.equation.bins, now.state
    fastest = _growth(state[:bins], now.change[:bins], now.growth(0))
    for k in range(bins, len(state)):
        rate = own[k - bins, None].copy()
        fastest = max(fastest, _growth(state[k : k + 1], now.change[k : k + 1], rate))
    return E_FOLDS * rtol ** (1 / ORDER) / fastest if fastest else np.inf


@kernel
def _growth(n: Array, change: Array, growth: Array) -> float:
    rows, nx = n.shape
    sums, fastest, peak = np.zeros((3, nx + rows)), 0.0, 0.0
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
    for i in range(nx):
        peak = max(peak, held[i])
    for i in range(nx + rows):
        gain = min(born[i], rise[i])
        if (i >= nx or held[i] < SPARSE * peak) and min(held[i], gain) > 0:
            weight = min(1.0, 2 * born[i] / rise[i])
            fastest = max(fastest, weight * weight * gain / held[i])
    return fastest
