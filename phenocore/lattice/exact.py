"""Event-by-event simulation, and the tables that spare it from calling Python.

Head counts are whole numbers, so the rates at a site can be looked up. They are
tabulated on demand, in tiles of 64 neighbouring states.
"""

import numpy as np

from .._support import checks as check
from .._support.checks import Array
from ..problem import Problem
from ..rules.clock import Clock
from . import draws, events
from .cells import Cells
from .events import ARRIVE, BRANCH, COLUMNS, UP
from .transitions import Counts, Transitions

TILE = 64
SPARE_TILES = 512  # beyond one for each site; when they run out, the table starts afresh


class Exact(Cells):
    """Runs `events.run`, and fills its tables whenever it meets a new state."""

    def __init__(
        self,
        transitions: Transitions,
        counts: Counts,
        rng: np.random.Generator,
        problem: Problem,
        clock: Clock,
    ) -> None:
        transitions.require_counts_alone('method="exact"')
        super().__init__(transitions, counts, rng, problem, clock)
        self.packed_rng, rules = draws.pack(rng), transitions.rules
        self.stats = {"events": 0, "overfilled": 0}
        self.e_bits = 3 if counts[:, -1].any() or rules["production"] else 0
        self.ceiling = max(1e6, 1e3 * counts.max())
        if rules["source"]:
            self.ceiling = max(self.ceiling, 1e3 * transitions.size)
        shares = transitions.shares(self.at(0))
        self.shares = (*(shares.get(k, 0.0) for k in COLUMNS[:4]), float(len(shares) > 1))

        # Tables by state. Switches and offspring need one only if they depend on it.
        for rule in transitions.rules.all:  # a tile holds states that may never be reached
            rule.sitewise = True
        self.capacity, self.tiles = len(counts) + SPARE_TILES, 0
        self.tables = self._entries(np.zeros(TILE, int), np.zeros(TILE, int))
        check.memory(
            "The exact simulator's table of rates",
            self.capacity * sum(t.nbytes for t in self.tables if len(t) > 1),
            'Use a coarser grid or method="steps"',
        )
        self.index = np.full((1 << (2 * self.capacity).bit_length(), 2), -1)
        self.exchange = np.zeros((1, transitions.bins, 2))

    def carry_on(self, output: float) -> bool:
        """Simulate for a fraction of a second."""
        self._tabulate_exchange()
        self._tabulate_sites()
        rates, switches, offspring = self.tables
        tables = (rates, self.index, self.e_bits, self.exchange, switches, offspring)
        tally = np.zeros(2, np.int64)
        self.t, status = events.run(
            self.t, output, self.counts, *tables, self.shares, self.packed_rng, tally
        )
        self.stats["events"] += int(tally[0])
        self.stats["overfilled"] += int(tally[1])
        return status != events.INVALID

    def _tabulate_exchange(self) -> None:
        """Cover the fullest bin with exchange[head count, y, 2]."""
        transitions, most = self.transitions, int(self.counts[:, :-1].max())
        wanted = transitions.rules["degradation"] or transitions.rules["production"]
        if wanted and most + 1 >= len(self.exchange):
            size, columns = 2 * most + 16, transitions.bins + 1
            check.memory(
                "The table of exchange rates", 64.0 * size * columns, "Lower cells_per_site"
            )
            known = transitions.observe(
                np.repeat(np.arange(size)[:, None], columns, axis=1)
            )
            self.exchange = np.ascontiguousarray(
                np.moveaxis(transitions.exchange(known), 0, 2)
            )

    def _tabulate_sites(self) -> None:
        """Add the tiles that the present state needs."""
        cells, e, e_bits = (
            self.counts[:, :-1].sum(axis=1),
            self.counts[:, -1].copy(),
            self.e_bits,
        )
        while (site := events.first_missing(self.index, cells, e, e_bits)) >= 0:
            if self.tiles == self.capacity:
                self.index[:], self.tiles = -1, 0
            key, place, row = events.locate(self.index, cells[site], e[site], e_bits)
            more_cells, more_e = np.divmod(np.arange(TILE), 1 << e_bits)
            entries = self._entries(
                cells[site] + more_cells - more_cells[row % TILE],
                e[site] + more_e - more_e[row % TILE],
            )
            first = TILE * self.tiles
            for k, (table, tile) in enumerate(zip(self.tables, entries, strict=True)):
                if len(tile) > 1:
                    if first == len(table):
                        spare = min(first, TILE * self.capacity - first)
                        self.tables[k] = table = np.concatenate([table, table[:spare]])
                    table[first : first + TILE] = tile
            self.index[place], self.tiles = (key, self.tiles), self.tiles + 1

    def _entries(self, cells: Counts, e: Counts) -> list[Array]:
        """rates[state, y, column], switches and offspring, for sites with these counts.

        After the phenotypes and the environment, rates has a row of bounds over the cells.
        """
        transitions, rules = self.transitions, self.transitions.rules
        known = transitions.sites.fixed | {
            "rho": cells[None] / transitions.size,
            "e": e[None] / transitions.size,
        }
        rates = np.zeros((TILE, transitions.bins + 2, len(COLUMNS)))
        for name, values in transitions.at_sites(known).items():
            rates[:, :-1, COLUMNS.index(name)] = values
        sizes = np.abs(rates[:, :-2])
        sizes[..., UP] = sizes[..., UP : BRANCH + 1].sum(axis=2)  # all within the site
        rates[:, -1] = sizes.max(axis=1)
        rates[:, -1, ARRIVE] = sizes[..., ARRIVE].sum(axis=1)
        unused = np.zeros((1, 1, 1))
        switches = transitions.switches(known) if rules["switching"] else unused
        offspring = (
            transitions.landing("offspring", known) if rules["offspring"] else unused
        )
        return [np.array(table, order="C") for table in (rates, switches, offspring)]
