"""What it costs to stop a run and go on."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np

import phenocore as pc

from .common import PANELS, Table

LEGS = 100
TUMOUR = pc.Problem(
    pc.Model(phenotype_diffusion=1e-4, growth=lambda y, rho, e: 0.3 - 0.1 * y**2 - rho),
    pc.Grid((0, 1), (-1, 2), dx=1, dy=0.01),
    lambda x, y: 0.67 * np.exp(-(y**2) / 0.063),
)


def legs() -> Table:
    yield ["model", "legs that swap models", "legs that read `t`", "one run with `until`"]
    yield ["a tumour with no space", *ratios(TUMOUR, lambda y: (1 - y) ** 2, leg=1)]
    for name in ("go or grow, cell", "Fisher-KPP"):
        yield [name, *ratios(PANELS[name][0], lambda y: 0.2 * y, leg=0.25)]


def ratios(untreated: pc.Problem, death: Callable, leg: float) -> list[str]:
    """Times over that of one run, for a drug that is given in every other leg."""
    ends, off = leg * np.arange(1, LEGS + 1), untreated.model
    on = replace(off, death=lambda y, rho, e: death(y))
    timed = replace(off, death=lambda y, rho, e, t: death(y) * (t // leg % 2))

    def whole(**options: Callable) -> pc.Solution:
        return pc.solve(replace(untreated, model=timed, breaks=ends), ends, **options)

    def in_legs(*models: pc.Model) -> pc.Solution:
        runs = [pc.solve(untreated, 0)]
        for end, model in zip(ends, cycle(models), strict=False):
            runs.append(pc.solve(pc.Problem.after(runs[-1], model), end))
        return pc.Solution.join(runs)

    ways = [
        whole,
        lambda: in_legs(off, on),
        lambda: in_legs(timed),
        lambda: whole(until=lambda now: now.cell_number() < 0),
    ]
    # The ways take turns, so that a drift in the machine's speed touches all alike.
    one, *others = np.min([[busy(way) for way in ways] for _ in range(3)], axis=0)
    return [f"{other / one:.1f} ×" for other in others]


def busy(function: Callable) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start
