"""The compiled loop of the exact simulator.

A site is drawn in proportion to a bound on its total rate, then one of its cells, and
the cell's own rates decide which event happens, if any. Discarding the surplus in this
way keeps the process exact, and spares a sum over phenotypes after every event.
"""

from typing import Any

import numpy as np

from .._checks import Array
from .._compile import kernel
from . import rates
from .rates import DOWN, DRIFT, GROWTH, OVERFULL, PRESSURE, SPREAD, TAXIS, UP, Counts

biased, felt = kernel(rates.biased, inline=True), kernel(rates.felt, inline=True)

PAUSED, MISSING, INVALID = range(3)
BLOCK = 16  # sites in a block; a site is found by searching blocks, then within one
# Columns of `sites`. BOUND is for one cell; the running totals LEFT, MOVES
# and WHOLE are for one element of environment.
BOUND, LEFT, MOVES, WHOLE, DEGRADE, PRODUCE = range(6)
U: Any = np.uint64  # unsigned indices need no check for counting from the end


@kernel
def locate(index: Counts, cells: int, e: int, e_bits: int) -> tuple[int, int, int]:
    """The key of the 64-state tile that holds a site's state, its place in the hash table
    `index`, and the state's row in the table of rates, which is negative if missing."""
    n_bits = 6 - e_bits
    key = ((cells >> n_bits) << 31) + (e >> e_bits)
    place = ((cells >> n_bits) * 40503 + (e >> e_bits) * 97) & (len(index) - 1)
    while index[place, 0] != key and index[place, 0] >= 0:
        place = (place + 1) & (len(index) - 1)
    within = ((cells & ((1 << n_bits) - 1)) << e_bits) + (e & ((1 << e_bits) - 1))
    return key, place, 64 * index[place, 1] + within


@kernel
def _search(weights: Array, i: Any, stop: Any, u: float) -> tuple[Any, float]:
    """The index from i onwards at which the weights add up to u, and what is left of u."""
    while i + U(1) < stop and u >= weights[i]:
        u, i = u - weights[i], i + U(1)
    return i, u


@kernel
def run(
    t: float,
    end: float,
    counts: Counts,
    table: Array,
    index: Counts,
    e_bits: int,
    exchange: Array,
    shares: tuple[float, ...],
    rng: Any,
    tally: Counts,
) -> tuple[float, int]:
    """Simulate until `end`, a pause, or a state whose rates are missing or invalid."""
    nx, env = counts.shape[0], U(counts.shape[1] - 1)
    top = env + U(1)  # the table's row of largest magnitudes over the phenotypes
    sites, weights, blocks = np.zeros((nx, 6)), np.zeros(nx), np.zeros(-(-nx // BLOCK))
    cells, rows, total = np.zeros(nx, np.int64), np.zeros(nx, U), 0.0
    for i in range(nx):
        for j in range(env):
            cells[i] += counts[i, j]
            held = min(counts[i, j], len(exchange) - 1)
            sites[i, DEGRADE] += exchange[held, j, 0]
            sites[i, PRODUCE] += exchange[held, j, 1]

    def entry(row: Any, j: Any) -> tuple[float, float, float, float]:
        spread, drift = table[row, j, SPREAD], table[row, j, DRIFT]
        return spread, drift, table[row, j, TAXIS], table[row, j, PRESSURE]

    def jump(i: Any, j: Any, way: int) -> float:
        k = U(np.int64(i) + way)
        if k >= U(nx):
            return 0.0
        if not shares[4]:  # spares the loads below, in the commonest case
            here = (table[rows[i], j, SPREAD], 0.0, 0.0, 0.0)
            return felt(here, (table[rows[k], j, SPREAD], 0.0, 0.0, 0.0), shares, 0, 0, 0)[
                0
            ]
        more_cells, more_e = cells[k] - cells[i], counts[k, env] - counts[i, env]
        if j == top:  # every push at its largest, and with the jump
            way, more_cells, more_e = -1, -abs(more_cells), abs(more_e)
        origin, target = entry(rows[i], j), entry(rows[k], j)
        spread, push = felt(origin, target, shares, way, more_cells, more_e)
        return biased(spread, push)

    first: Any
    last: Any
    first, last, reach, largest = 0, nx - 1, 1, 0.0  # the sites that have just changed
    for _ in range(500_000):
        for i in range(U(first), U(last + 1 if reach else 0)):
            row = locate(index, cells[i], counts[i, env], e_bits)[2]
            if row < 0:
                return t, MISSING
            rows[i] = row
        for i in range(U(max(first - reach, 0)), U(min(last + reach + 1, nx))):
            weight = sites[i, PRODUCE]
            if cells[i]:
                bound = table[rows[i], top, UP] + jump(i, top, -1) + jump(i, top, 1)
                sites[i, BOUND], weight = bound, weight + cells[i] * bound
            if counts[i, env]:
                left = jump(i, env, -1)
                moves = left + jump(i, env, 1)
                whole = moves + abs(table[rows[i], env, GROWTH])
                sites[i, LEFT], sites[i, MOVES], sites[i, WHOLE] = left, moves, whole
                weight += counts[i, env] * (whole + sites[i, DEGRADE])
            blocks[i // U(BLOCK)] += weight - weights[i]
            total, weights[i] = total + (weight - weights[i]), weight
        if not total < np.inf:
            return t, INVALID
        largest = max(largest, total)
        if total < 1e-4 * largest:  # the running sums have lost digits: start afresh
            return t, PAUSED
        t += rng.standard_exponential() / total
        if not t < end:
            return end, PAUSED

        block, u = _search(blocks, U(0), U(len(blocks)), rng.random() * total)
        i, u = _search(weights, block * U(BLOCK), U(nx), u)

        # The event takes `lost` from bin (i, j) and adds `gained` to bin (k, m).
        first, last, reach, k, lost, gained = 1, 0, 0, i, 1, 1
        here, elements = rows[i], counts[i, env]
        if u < cells[i] * sites[i, BOUND]:
            which, j = min(int(u / sites[i, BOUND]), cells[i] - 1), U(0)
            while which >= counts[i, j]:
                which, j = which - counts[i, j], j + U(1)
            down, growth = table[here, j, DOWN], table[here, j, GROWTH]
            u, m = rng.random() * sites[i, BOUND] - table[here, j, UP] - down, j
            if u < 0:
                m = j + U(1) if u < -down else j - U(1)
            elif u < abs(growth):
                lost, gained = (0, 1) if growth > 0 else (1, 0)
            else:
                u -= abs(growth) + jump(i, j, -1)
                if u >= jump(i, j, 1):
                    continue
                k = i - U(1) if u < 0 else i + U(1)
        else:
            j = m = env
            u -= cells[i] * sites[i, BOUND] + sites[i, PRODUCE]
            if u < 0:
                lost = 0
            elif u >= elements * (sites[i, WHOLE] + sites[i, DEGRADE]):
                continue  # reached only through round-off
            elif u < elements * sites[i, MOVES]:
                k = i - U(1) if u < elements * sites[i, LEFT] else i + U(1)
            elif u < elements * sites[i, WHOLE] and table[here, env, GROWTH] > 0:
                lost = 0
            else:
                gained = 0

        counts[i, j] -= lost
        counts[k, m] += gained
        tally[0] += 1
        tally[1] += table[here, top, OVERFULL] > 0
        first, last, reach = np.int64(min(i, k)), np.int64(max(i, k)), int(m == j)
        if j != env:
            cells[i] -= lost
            cells[k] += gained
            if len(exchange) > 1:
                a, b = U(counts[i, j]), U(counts[k, m])
                if b >= U(len(exchange)):
                    return t, MISSING
                for column in range(2):
                    fall = exchange[a + U(lost), j, column] - exchange[a, j, column]
                    rise = exchange[b, m, column] - exchange[b - U(gained), m, column]
                    sites[i, DEGRADE + column] -= fall
                    sites[k, DEGRADE + column] += rise
    return t, PAUSED


@kernel
def first_missing(index: Counts, cells: Counts, e: Counts, e_bits: int) -> int:
    """The first site whose state is not yet tabulated, or −1."""
    for i in range(len(cells)):
        if locate(index, cells[i], e[i], e_bits)[2] < 0:
            return i
    return -1
