"""Rounds a table to whole numbers, and keeps its running totals along both axes.

The binary digits of the entries are cleared one at a time, from the last. Entries that have
the digit are paired off along each row and along each column, and in each pair one goes up
and the other down. A running total then moves by at most half the next digit, and so by
less than 1 in all.
"""

import numpy as np

from .._support.checks import Array
from .transitions import Counts

DIGITS = 22


def round_table(exact: Array) -> Counts:
    """Round up or down every entry, and every running total of a row or of a column."""
    # A last row makes each column whole. The columns' totals go whichever way it does not,
    # so its errors count most, and those totals mostly go to the nearest whole number.
    exact = np.vstack([exact, -exact.sum(axis=0) % 1])
    weights = np.append(np.ones(len(exact) - 1), len(exact) * exact.shape[1])
    whole = np.floor(exact + 1e-9)
    wanted = np.maximum(exact - whole, 0) * 2**DIGITS
    parts = np.diff(np.rint(np.cumsum(wanted, axis=1)), axis=1, prepend=0).astype(np.int64)
    for digit in range(DIGITS):
        rows, columns = odd = np.nonzero(parts >> digit & 1)
        if rows.size:
            pairs = np.hstack([_pairs(rows), _pairs(columns)])
            shortfalls = (wanted[odd] - parts[odd]) * weights[rows]
            parts[odd] += _ups_and_downs(pairs, shortfalls) << digit
    return (whole.astype(np.int64) + (parts >> DIGITS))[:-1]


def _pairs(groups: Counts) -> Counts:
    """[2, pair] of neighbours in each group, and then of those that groups leave over."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    over = (np.cumsum(sizes) - 1)[sizes % 2 == 1]
    order = np.concatenate([np.delete(order, over), order[over]])
    return order[: order.size // 2 * 2].reshape(-1, 2).T


def _ups_and_downs(pairs: Counts, shortfalls: Array) -> Counts:
    """+1 or −1 for each entry, opposite in every pair, and otherwise as the errors ask."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # Node k is "entry k goes up", and size + k is "it goes down". Links force each other.
    size = shortfalls.size
    links = (pairs.ravel().astype(np.int32), (pairs[::-1].ravel() + size).astype(np.int32))
    graph = coo_array((np.ones(pairs.size), links), shape=(2 * size, 2 * size))
    choices = connected_components(graph, directed=False)[1]
    gains = np.bincount(choices, np.concatenate([shortfalls, -shortfalls])).round(3)
    up, down = choices[:size], choices[size:]
    return np.where((gains[up] > 0) | ((gains[up] == 0) & (up < down)), 1, -1)
