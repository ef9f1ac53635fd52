"""The twin of `numerics.system.along_sites`: the elimination of `lines`, with matrices."""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..numerics.chain import Solve
from .compiling import kernel


def along_sites(local: Array, onwards: Array, back: Array, volumes: Array) -> Solve:
    lu = np.zeros((len(volumes), 3, len(local), len(local)))
    _factor(local, onwards, back, volumes, lu)
    return partial(_solve, lu, volumes)


@kernel
def _factor(local: Array, onwards: Array, back: Array, volumes: Array, lu: Array) -> None:
    """Each site's inverse pivot, its `onwards`, and that inverse times its `back`."""
    size, last = len(local), len(volumes) - 1
    stay, carried = np.zeros((size, size)), np.zeros((size, size))
    for i in range(last + 1):
        for p in range(size):
            for q in range(size):
                lu[i, 1, p, q] = onwards[p, q, i] if i < last else 0.0
                stay[p, q] = carried[p, q] + volumes[i] * local[p, q, i]
                lu[i, 0, p, q], carried[p, q] = stay[p, q] + lu[i, 1, p, q], 0.0
        for k in range(size):  # Gauss-Jordan elimination
            scale, lu[i, 0, k, k] = 1 / lu[i, 0, k, k], 1.0
            for q in range(size):
                lu[i, 0, k, q] *= scale
            for p in range(size):
                if p != k:
                    multiple, lu[i, 0, p, k] = lu[i, 0, p, k], 0.0
                    for q in range(size):
                        lu[i, 0, p, q] -= multiple * lu[i, 0, k, q]
        for q in range(size if i < last else 0):
            for k in range(size):
                total = 0.0
                for p in range(size):
                    total += lu[i, 0, k, p] * back[p, q, i]
                lu[i, 2, k, q] = total
                for p in range(size):
                    carried[p, q] += stay[p, k] * total


@kernel
def _solve(lu: Array, volumes: Array, s: Array) -> None:
    size, sites = s.shape
    held = np.zeros(size)
    for i in range(sites):
        for p in range(size):
            held[p] += volumes[i] * s[p, i]
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[i, 0, p, q] * held[q]
            s[p, i] = total
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[i, 1, p, q] * s[q, i]
            held[p] = total
    for done in range(sites - 1):
        at, beyond = np.uintp(sites - 2 - done), np.uintp(sites - 1 - done)
        for p in range(size):
            total = s[p, at]
            for q in range(size):
                total += lu[at, 2, p, q] * s[q, beyond]
            s[p, at] = total
