"""The twin of `numerics.chain`. A loop can eliminate the places in order, one at a time.

What the places behind hold back is `carried` along, so a pivot is again a sum of rates.
"""

from functools import partial

import numpy as np

from .._support.checks import Array
from ..numerics.chain import Solve
from .compiling import kernel


def chain(local: Array, onwards: Array, back: Array, volumes: Array) -> Solve:
    # One layout, so that each kernel is compiled once. The last face is a closed wall.
    lu = np.empty((3, *local.shape))
    lu[0], lu[1, :-1], lu[2, :-1], lu[1:, -1] = local, onwards, back, 0
    if local.ndim == 3:
        _factor_blocks(lu, volumes)
        return partial(_solve_blocks, lu, volumes)
    _factor(lu, volumes)
    return lambda b: (_solve if b.flags.c_contiguous else _solve_in_fours)(lu, volumes, b)


@kernel
def _factor(lu: Array, volumes: Array) -> None:
    """Replace the three rates by the inverse pivot, and the shares that go on and back."""
    carried = np.zeros(lu.shape[2])
    for i in range(len(volumes)):
        local, onwards, back = lu[0, i], lu[1, i], lu[2, i]
        for k in range(len(carried)):
            stay = volumes[i] * local[k] + carried[k]
            local[k] = inverse = 1 / (stay + onwards[k])
            onwards[k] *= inverse
            back[k] *= inverse
            carried[k] = stay * back[k]


@kernel
def _solve(lu: Array, volumes: Array, b: Array) -> None:
    places, lines = b.shape
    carried, apart = np.zeros(lines), lu.shape[2] > 1
    for i in range(places):
        line, onwards, volume = b[i], lu[1, i], volumes[i]
        for k in range(lines):
            line[k] = held = volume * line[k] + carried[k]
            carried[k] = held * onwards[k if apart else 0]
    for done in range(places):
        i = (-1 - done) % places  # a plain falling index stops the inner loop vectorising
        line, inverse, back = b[i], lu[0, i], lu[2, i]
        for k in range(lines):
            own = k if apart else 0
            line[k] = carried[k] = line[k] * inverse[own] + back[own] * carried[k]


@kernel
def _solve_in_fours(lu: Array, volumes: Array, b: Array) -> None:
    """`_solve`, if each chain is contiguous. More at once would compete for the cache."""
    places, lines = b.shape
    last, apart = np.uintp(lines - 1), np.uintp(lu.shape[2] > 1)
    for first in range(0, lines, 4):
        p, q = np.uintp(first), min(np.uintp(first + 1), last)
        r, s = min(np.uintp(first + 2), last), min(np.uintp(first + 3), last)
        w = x = y = z = 0.0
        for i in range(places):
            v, line, on = volumes[i], b[i], lu[1, i]
            w, x, y, z = w + v * line[p], x + v * line[q], y + v * line[r], z + v * line[s]
            line[p], line[q], line[r], line[s] = w, x, y, z
            w, x = w * on[p * apart], x * on[q * apart]
            y, z = y * on[r * apart], z * on[s * apart]
        for done in range(places):
            i = np.uintp(places - 1 - done)
            line, inverse, back = b[i], lu[0, i], lu[2, i]
            w = line[p] * inverse[p * apart] + w * back[p * apart]
            x = line[q] * inverse[q * apart] + x * back[q * apart]
            y = line[r] * inverse[r * apart] + y * back[r * apart]
            z = line[s] * inverse[s * apart] + z * back[s * apart]
            line[p], line[q], line[r], line[s] = w, x, y, z


@kernel
def _factor_blocks(lu: Array, volumes: Array) -> None:
    """Replace `local` by the inverse pivot, and `back` by that inverse times it."""
    size = lu.shape[2]
    stay, carried, column = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for i in range(len(volumes)):
        for p in range(size):
            for q in range(size):
                stay[p, q] = carried[p, q] + volumes[i] * lu[0, i, p, q]
                lu[0, i, p, q] = stay[p, q] + lu[1, i, p, q]
        for k in range(size):  # Gauss-Jordan elimination
            scale, lu[0, i, k, k] = 1 / lu[0, i, k, k], 1.0
            for q in range(size):
                lu[0, i, k, q] *= scale
            for p in range(size):
                if p != k:
                    multiple, lu[0, i, p, k] = lu[0, i, p, k], 0.0
                    for q in range(size):
                        lu[0, i, p, q] -= multiple * lu[0, i, k, q]
        for q in range(size):
            for p in range(size):
                column[p] = 0.0
                for k in range(size):
                    column[p] += lu[0, i, p, k] * lu[2, i, k, q]
            for p in range(size):
                lu[2, i, p, q], carried[p, q] = column[p], 0.0
                for k in range(size):
                    carried[p, q] += stay[p, k] * column[k]


@kernel
def _solve_blocks(lu: Array, volumes: Array, b: Array) -> None:
    places, size = b.shape
    held = np.zeros(size)
    for i in range(places):
        for p in range(size):
            held[p] += volumes[i] * b[i, p]
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[0, i, p, q] * held[q]
            b[i, p] = total
        for p in range(size):
            total = 0.0
            for q in range(size):
                total += lu[1, i, p, q] * b[i, q]
            held[p] = total
    for done in range(places - 1):
        i, beyond = np.uintp(places - 2 - done), np.uintp(places - 1 - done)
        for p in range(size):
            total = b[i, p]
            for q in range(size):
                total += lu[2, i, p, q] * b[beyond, q]
            b[i, p] = total
