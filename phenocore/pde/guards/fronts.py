"""A limit on the step that is known beforehand: growth in sparse places, as at a front."""

import numpy as np
from numpy import minimum

from ..._support.checks import Array
from ..._support.twins import twinned
from ...numerics.rosenbrock import ORDER
from ..equation.change import Moment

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
    bins, most = now.equation.bins, E_FOLDS * rtol ** (1 / ORDER)
    fastest = fastest_growth(now.state[:bins], now.change[:bins], now.growth[0])
    for k, rate in enumerate(own, bins):
        amount = now.state[k : k + 1], now.change[k : k + 1], rate[None].copy()
        fastest = max(fastest, fastest_growth(*amount))
    return most / fastest if fastest else np.inf


@twinned
def fastest_growth(n: Array, change: Array, growth: Array) -> float:
    """The greatest `discounted` rate, over the sparse sites and the rows."""
    held, born, rise = totals = np.array(
        [np.append(part.sum(axis=0), part.sum(axis=1)) for part in (n, growth * n, change)]
    )
    counts, sites = totals.min(axis=0) > 0, held[: n.shape[1]]
    counts[: len(sites)] &= sites < SPARSE * sites.max()
    return discounted(held, born, rise).max(where=counts, initial=0)


def discounted(held: Array, born: Array, rise: Array) -> Array:
    share = minimum(1.0, 2 * born / rise)
    return share * share * minimum(born, rise) / held
