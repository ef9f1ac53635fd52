"""The compiled loop of the exact simulator.

A site is drawn in proportion to a bound on its total rate, then one of its cells, and
the cell's own rates decide which event happens, if any. Discarding the surplus in this
way keeps the process exact, and spares a sum over phenotypes after every event.
"""

from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.compiling import inlined, kernel
from . import transitions
from .draws import unpack
from .transitions import Counts

biased, sensed = inlined(transitions.biased), inlined(transitions.sensed)

# The columns of the table of rates, as `Transitions.at_sites` names them.
COLUMNS = ["spread", "drift", "along e", "along rho", "up", "down", "divide", "die"]
COLUMNS += ["switch", "branch", "mutation", "arrive", "overfull"]
SPREAD, DRIFT, ALONG_E, ALONG_RHO, UP, DOWN, DIVIDE, DIE = range(8)
SWITCH, BRANCH, MUTATION, ARRIVE, OVERFULL = range(8, 13)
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
    switches: Array,
    daughters: Array,
    shares: tuple[float, ...],
    packed_rng: Any,
    tally: Counts,
) -> tuple[float, int]:
    """Simulate until `end`, a pause, or a state whose rates are missing or invalid.

    `shares` is the target's say in each of the first four columns, and then whether the
    model has any of the last three.
    """
    rng = unpack(packed_rng)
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

    def jump(i: Any, j: Any, way: int) -> float:
        k = U(np.int64(i) + way)
        if k >= U(nx):
            return 0.0
        origin, target = rows[i], rows[k]
        spread = sensed(shares[SPREAD], table[origin, j, SPREAD], table[target, j, SPREAD])
        if not shares[4]:  # spares the loads below, in the commonest case
            return spread
        more_cells, more_e = cells[k] - cells[i], counts[k, env] - counts[i, env]
        if j == top:  # every push at its largest, and with the jump
            way, more_cells, more_e = -1, abs(more_cells), abs(more_e)
        push = 0.0
        for column, rise in ((DRIFT, -way), (ALONG_E, more_e), (ALONG_RHO, more_cells)):
            push += rise * sensed(
                shares[column], table[origin, j, column], table[target, j, column]
            )
        return biased(spread, push)

    def draw(chances: Array, state: Any, j: Any) -> Any:
        weights = chances[state if len(chances) > 1 else U(0), j]
        return _search(weights, U(0), env, rng.random() * weights.sum())[0]

    def change(i: Any, j: Any, by: int) -> bool:
        """Add to a bin. False if it has outgrown the table of exchange rates."""
        counts[i, j] += by
        if j == env:
            return True
        cells[i] += by
        now, before = U(counts[i, j]), U(counts[i, j] - by)
        if len(exchange) == 1 or max(now, before) >= U(len(exchange)):
            return len(exchange) == 1
        for column in range(2):
            sites[i, DEGRADE + column] += (
                exchange[now, j, column] - exchange[before, j, column]
            )
        return True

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
            weight = sites[i, PRODUCE] + table[rows[i], top, ARRIVE]
            if cells[i]:
                bound = table[rows[i], top, UP] + jump(i, top, -1) + jump(i, top, 1)
                sites[i, BOUND], weight = bound, weight + cells[i] * bound
            if counts[i, env]:
                left = jump(i, env, -1)
                moves = left + jump(i, env, 1)
                whole = moves + table[rows[i], env, DIVIDE] + table[rows[i], env, DIE]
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
        here, elements, were, status = rows[i], counts[i, env], cells[i], PAUSED
        u -= table[here, top, ARRIVE]
        if u < 0:
            j = m = _search(table[here, :, ARRIVE], U(0), env, -u)[0]
            lost = 0
        elif u < cells[i] * sites[i, BOUND]:
            which, j = min(int(u / sites[i, BOUND]), cells[i] - 1), U(0)
            while which >= counts[i, j]:
                which, j = which - counts[i, j], j + U(1)
            down, divide = table[here, j, DOWN], table[here, j, DIVIDE]
            turnover, switch = divide + table[here, j, DIE], table[here, j, SWITCH]
            own = turnover + switch + table[here, j, BRANCH]
            u, m = rng.random() * sites[i, BOUND] - table[here, j, UP] - down, j
            if u < 0:
                m = j + U(1) if u < -down else j - U(1)
            elif u < turnover:
                lost, gained = (0, 1) if u < divide else (1, 0)
            elif u < turnover + switch:
                m = draw(switches, here, j)
            elif u < own:  # one daughter is added here, and the other replaces the parent
                mutation, sister = table[here, j, MUTATION], j
                if rng.random() < mutation:
                    sister = draw(daughters, here, j)
                if rng.random() < mutation:
                    m = draw(daughters, here, j)
                if not change(i, sister, 1):
                    status = MISSING
            else:
                u -= own + jump(i, j, -1)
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
            elif u < elements * sites[i, WHOLE] and table[here, env, DIVIDE] > 0:
                lost = 0
            else:
                gained = 0

        change(i, j, -lost)
        if not change(k, m, gained):
            status = MISSING
        tally[0] += 1
        tally[1] += table[here, top, OVERFULL] > 0
        if status == MISSING:
            return t, MISSING
        first, last = np.int64(min(i, k)), np.int64(max(i, k))
        reach = int(k != i or j == env or cells[i] != were)
    return t, PAUSED


@kernel
def first_missing(index: Counts, cells: Counts, e: Counts, e_bits: int) -> int:
    """The first site whose state is not yet tabulated, or −1."""
    for i in range(len(cells)):
        if locate(index, cells[i], e[i], e_bits)[2] < 0:
            return i
    return -1
