"""Jumps in phenotype, by switching or by mutation, as dense matrices in y."""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array


class Jump(NamedTuple):
    """One kind of jump, which changes n at the rate generator @ (rate n)."""

    generator: Array  # [to, y, x], or [to, y, 1] if all sites share it
    rate: Array


def generator(matrices: Array) -> Array:
    """Give matrices[to, y, x] the diagonal that makes each column add up to zero."""
    own = np.arange(len(matrices))
    matrices[own, own] = 0
    matrices[own, own] = -matrices.sum(axis=0)
    return matrices


def mutations(offspring: Array, rate: Array) -> Jump:
    """A phenotype needs no offspring until it has mutants. Then the step must fail."""
    childless = np.isnan(np.diagonal(offspring).T)
    if not childless.any():
        return Jump(offspring, rate)
    return Jump(np.nan_to_num(offspring), np.where(childless & (rate > 0), np.nan, rate))


def change(jumps: list[Jump], n: Array) -> Array:
    """The rate of change of n."""
    net = np.sum([apply(matrices, rate * n) for matrices, rate in jumps], axis=0)
    # Fast jumps are large gains less large losses. Their round-off must not make cells.
    present = np.abs(n)
    return net - present * (net.sum(axis=0) / (present.sum(axis=0) + 1e-300))


def apply(matrices: Array, n: Array) -> Array:
    """matrices[to, y, x] times n[y, x] at each site. The sites may share one matrix."""
    if matrices.shape[2] == 1:
        return matrices[..., 0].dot(n)
    return np.einsum("tyx,yx->tx", matrices, n)
