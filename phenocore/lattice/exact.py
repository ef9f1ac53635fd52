"""Event-by-event simulation, and the tables that spare it from calling Python.

Head counts are whole numbers, so the rates at a site can be looked up. They are
tabulated on demand, in tiles of 64 neighbouring states.
"""

import numpy as np

from .. import _checks as check
from ..model import has
from . import events
from .rates import DOWN, GROWTH, UP, Counts, Rates


class Exact:
    """Advances `counts` in place."""

    def __init__(self, rates: Rates, counts: Counts, rng: np.random.Generator) -> None:
        self.rates, self.counts, self.rng = rates, counts, rng
        self.t, self.tally = 0.0, np.zeros(2, np.int64)
        self.e_bits = 3 if counts[:, -1].any() or has(rates.model, "production") else 0
        self.ceiling = max(1e6, 1e3 * counts.max())  # more than this is taken for blow-up
        nx, columns = counts.shape
        capacity = nx + 512
        check.memory(
            "The exact simulator's table of rates",
            8.0 * capacity * 64 * (columns + 1) * 8,
            'Use a coarser grid or method="steps"',
        )
        self.table = np.empty((64, columns + 1, 8))
        self.index = np.full((1 << (2 * capacity).bit_length(), 2), -1)
        self.capacity, self.tiles = capacity, 0
        self.exchange = np.zeros((1, columns - 1, 2))
        self._tabulate()

    @property
    def stats(self) -> dict[str, int]:
        return {"events": int(self.tally[0]), "overfilled": int(self.tally[1])}

    def advance(self, end: float) -> bool:
        """Simulate for a fraction of a second, to `end` at most. False if invalid."""
        tables = (self.table, self.index, self.e_bits, self.exchange, self.rates._shares)
        self.t, status = events.run(self.t, end, self.counts, *tables, self.rng, self.tally)
        if status == events.MISSING:
            self._tabulate()
        return status != events.INVALID

    def _tabulate(self) -> None:
        """Add whatever the present state needs."""
        cells, e, e_bits = self.counts[:, :-1], self.counts[:, -1], self.e_bits
        model = self.rates.model
        if (has(model, "degradation") or has(model, "production")) and (
            cells.max() + 1 >= len(self.exchange)
        ):
            size = 2 * int(cells.max()) + 16
            check.memory(
                "The table of exchange rates",
                64.0 * size * cells.shape[1],
                "Lower cells_per_site",
            )
            held = np.repeat(np.arange(size)[:, None], cells.shape[1], axis=1)
            self.exchange = np.ascontiguousarray(
                self.rates._exchange(held).transpose(1, 2, 0)
            )

        totals = cells.sum(axis=1)
        while (site := events.first_missing(self.index, totals, e, e_bits)) >= 0:
            if self.tiles == self.capacity:
                self.index[:], self.tiles = -1, 0
            if 64 * self.tiles == len(self.table):
                spare = np.empty(
                    (
                        64 * min(self.tiles, self.capacity - self.tiles),
                        *self.table.shape[1:],
                    )
                )
                self.table = np.concatenate([self.table, spare])
            key, place, row = events.locate(self.index, totals[site], e[site], e_bits)
            offsets = np.divmod(np.arange(64), 1 << e_bits)
            corner = totals[site] - offsets[0][row % 64], e[site] - offsets[1][row % 64]
            entries = self.rates._table(corner[0] + offsets[0], corner[1] + offsets[1])
            tile = self.table[64 * self.tiles :][:64]
            tile[:, :-1] = entries.transpose(1, 2, 0)
            sizes = np.abs(entries[..., :-1])
            sizes[UP] += sizes[DOWN] + sizes[GROWTH]
            tile[:, -1] = sizes.max(axis=-1).T
            self.index[place], self.tiles = (key, self.tiles), self.tiles + 1
