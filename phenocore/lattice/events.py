"""The compiled loop of the exact simulator.

A site is drawn in proportion to a bound on its total rate, then one of its cells, and
the cell's own rates decide which event happens, if any. Discarding the surplus in this
way keeps the process exact, and spares a sum over phenotypes after every event.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.compiling import inlined, kernel
from . import transitions
from .draws import unpack
from .transitions import Counts

biased, sensed = inlined(transitions.biased), inlined(transitions.sensed)

# The columns of the table of rates, as `Transitions.at_sites` names them.
COLUMNS = ["spread", "along x", "along e", "along rho", "up", "down", "divide", "die"]
COLUMNS += ["switch", "branch", "mutation", "arrive", "overfull"]
SPREAD, DRIFT, ALONG_E, ALONG_RHO, UP, DOWN, DIVIDE, DIE = range(8)
SWITCH, BRANCH, MUTATION, ARRIVE, OVERFULL = range(8, 13)
PAUSED, MISSING, INVALID = range(3)
BLOCK = 16  # sites in a block; a site is found by searching blocks, then within one
# Columns of `sites`. BOUND is for one cell; the running totals LEFT, MOVES
# and WHOLE are for one element of environment.
BOUND, LEFT, MOVES, WHOLE, DEGRADE, PRODUCE = range(6)
U: Any = np.uint64  # unsigned indices need no check for counting from the end

# An event at site i is (j, lost, k, m, gained, tabulated): it takes `lost` from bin (i, j)
# and adds `gained` to bin (k, m). The last is false if the tables must now be extended.
Event = tuple[Any, int, Any, Any, int, bool]
# These allocate nothing, so they need not count references to the arrays that they share.
part = partial(kernel, forceinline=True, _nrt=False)


class Lattice(NamedTuple):
    """What the parts of the loop share. The first six are the arguments of `run`."""

    counts: Counts
    table: Array  # [state, y, column]. After e comes a row of bounds over the phenotypes
    exchange: Array
    switches: Array
    daughters: Array
    shares: tuple[float, ...]
    cells: Counts  # at each site
    rows: Counts  # of the table, for each site
    sites: Array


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


@part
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
    rng, nx, env = unpack(packed_rng), counts.shape[0], U(counts.shape[1] - 1)
    sites, weights, blocks = np.zeros((nx, 6)), np.zeros(nx), np.zeros(-(-nx // BLOCK))
    cells, rows, total, largest = np.zeros(nx, np.int64), np.zeros(nx, U), 0.0, 0.0
    lattice = Lattice(
        counts, table, exchange, switches, daughters, shares, cells, rows, sites
    )
    _count(lattice)

    first: Any
    last: Any
    first, last, reach = 0, nx - 1, 1  # the sites that have just changed
    for _ in range(500_000):
        for i in range(U(first), U(last + 1 if reach else 0)):
            row = locate(index, cells[i], counts[i, env], e_bits)[2]
            if row < 0:
                return t, MISSING
            rows[i] = row
        for i in range(U(max(first - reach, 0)), U(min(last + reach + 1, nx))):
            weight = _weigh(lattice, i)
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
        were = cells[i]
        j, lost, k, m, gained, tabulated = _choose(lattice, rng, i, u)
        if not (lost or gained):
            first, last, reach = 1, 0, 0
            continue

        _add(lattice, i, j, -lost)
        tabulated &= _add(lattice, k, m, gained)
        tally[0] += 1
        tally[1] += table[rows[i], -1, OVERFULL] > 0
        if not tabulated:
            return t, MISSING
        first, last = np.int64(min(i, k)), np.int64(max(i, k))
        reach = int(k != i or j == env or cells[i] != were)
    return t, PAUSED


@part
def _count(lattice: Lattice) -> None:
    """Add up the cells at each site, and what they do to the environment."""
    counts, exchange = lattice.counts, lattice.exchange
    for i in range(len(counts)):
        for j in range(counts.shape[1] - 1):
            lattice.cells[i] += counts[i, j]
            held = min(counts[i, j], len(exchange) - 1)
            lattice.sites[i, DEGRADE] += exchange[held, j, 0]
            lattice.sites[i, PRODUCE] += exchange[held, j, 1]


@part
def _weigh(lattice: Lattice, i: Any) -> float:
    """Renew a site's row of `sites`, and return the bound on its total rate."""
    counts, table, _, _, _, _, cells, rows, sites = lattice
    env, top, here = U(counts.shape[1] - 1), U(counts.shape[1]), rows[i]
    weight = sites[i, PRODUCE] + table[here, top, ARRIVE]
    if cells[i]:
        bound = (
            table[here, top, UP] + _jump(lattice, i, top, -1) + _jump(lattice, i, top, 1)
        )
        sites[i, BOUND], weight = bound, weight + cells[i] * bound
    if counts[i, env]:
        left = _jump(lattice, i, env, -1)
        moves = left + _jump(lattice, i, env, 1)
        whole = moves + table[here, env, DIVIDE] + table[here, env, DIE]
        sites[i, LEFT], sites[i, MOVES], sites[i, WHOLE] = left, moves, whole
        weight += counts[i, env] * (whole + sites[i, DEGRADE])
    return weight


@part
def _jump(lattice: Lattice, i: Any, j: Any, way: int) -> float:
    """The rate at which one member of bin (i, j) jumps to the next site that `way`."""
    counts, table, _, _, _, shares, cells, rows, _ = lattice
    k, env = U(np.int64(i) + way), U(counts.shape[1] - 1)
    if k >= U(len(counts)):
        return 0.0
    origin, target = rows[i], rows[k]
    spread = sensed(shares[SPREAD], table[origin, j, SPREAD], table[target, j, SPREAD])
    if not shares[4]:  # spares the loads below, in the commonest case
        return spread
    more_cells, more_e = cells[k] - cells[i], counts[k, env] - counts[i, env]
    if j > env:  # for the bound, every push is at its largest, and with the jump
        way, more_cells, more_e = -1, abs(more_cells), abs(more_e)
    push = 0.0
    for column, rise in ((DRIFT, -way), (ALONG_E, more_e), (ALONG_RHO, more_cells)):
        push += rise * sensed(
            shares[column], table[origin, j, column], table[target, j, column]
        )
    return biased(spread, push)


@part
def _choose(lattice: Lattice, rng: Any, i: Any, u: float) -> Event:
    """The event at site i on which `u`, a part of the site's weight, falls."""
    counts, table, _, _, _, _, cells, rows, sites = lattice
    env, here = U(counts.shape[1] - 1), rows[i]
    u -= table[here, -1, ARRIVE]
    if u < 0:
        j = _search(table[here, :, ARRIVE], U(0), env, -u)[0]
        return j, 0, i, j, 1, True
    if u < cells[i] * sites[i, BOUND]:
        which, j = min(int(u / sites[i, BOUND]), cells[i] - 1), U(0)
        while which >= counts[i, j]:
            which, j = which - counts[i, j], j + U(1)
        return _cell_event(lattice, rng, i, j)

    u -= cells[i] * sites[i, BOUND] + sites[i, PRODUCE]
    elements, k, lost, gained = counts[i, env], i, 1, 1
    if u < 0:
        lost = 0
    elif u >= elements * (sites[i, WHOLE] + sites[i, DEGRADE]):
        lost = gained = 0  # reached only through round-off
    elif u < elements * sites[i, MOVES]:
        k = i - U(1) if u < elements * sites[i, LEFT] else i + U(1)
    elif u < elements * sites[i, WHOLE] and table[here, env, DIVIDE] > 0:
        lost = 0
    else:
        gained = 0
    return env, lost, k, env, gained, True


@part
def _cell_event(lattice: Lattice, rng: Any, i: Any, j: Any) -> Event:
    """What a cell of bin (i, j) does, perhaps nothing. A new kind of event goes here."""
    here = lattice.rows[i]
    rates = lattice.table[here, j]
    turnover = rates[DIVIDE] + rates[DIE]
    own = turnover + rates[SWITCH] + rates[BRANCH]
    u = rng.random() * lattice.sites[i, BOUND] - rates[UP] - rates[DOWN]
    k, m, lost, gained, tabulated = i, j, 1, 1, True
    if u < 0:
        m = j + U(1) if u < -rates[DOWN] else j - U(1)
    elif u < turnover:
        lost, gained = (0, 1) if u < rates[DIVIDE] else (1, 0)
    elif u < turnover + rates[SWITCH]:
        m = _land(lattice.switches, rng, here, j)
    elif u < own:  # one daughter is added here, and the other replaces the parent
        sister = j
        if rng.random() < rates[MUTATION]:
            sister = _land(lattice.daughters, rng, here, j)
        if rng.random() < rates[MUTATION]:
            m = _land(lattice.daughters, rng, here, j)
        tabulated = _add(lattice, i, sister, 1)
    elif (u := u - (own + _jump(lattice, i, j, -1))) < _jump(lattice, i, j, 1):
        k = i - U(1) if u < 0 else i + U(1)
    else:
        lost = gained = 0
    return j, lost, k, m, gained, tabulated


@part
def _land(chances: Array, rng: Any, state: Any, j: Any) -> Any:
    """Draw a phenotype from chances[state, j]. All states may share one row."""
    weights, total = chances[state if len(chances) > 1 else U(0), j], 0.0
    for m in range(len(weights)):
        total += weights[m]
    return _search(weights, U(0), U(len(weights)), rng.random() * total)[0]


@part
def _add(lattice: Lattice, i: Any, j: Any, by: int) -> bool:
    """Add to a bin. False if it has outgrown the table of exchange rates."""
    counts, exchange = lattice.counts, lattice.exchange
    counts[i, j] += by
    if j == U(counts.shape[1] - 1):
        return True
    lattice.cells[i] += by
    now, before = U(counts[i, j]), U(counts[i, j] - by)
    if len(exchange) == 1 or max(now, before) >= U(len(exchange)):
        return len(exchange) == 1
    for column in range(2):
        lattice.sites[i, DEGRADE + column] += (
            exchange[now, j, column] - exchange[before, j, column]
        )
    return True


@kernel
def first_missing(index: Counts, cells: Counts, e: Counts, e_bits: int) -> int:
    """The first site whose state is not yet tabulated, or −1."""
    for i in range(len(cells)):
        if locate(index, cells[i], e[i], e_bits)[2] < 0:
            return i
    return -1
