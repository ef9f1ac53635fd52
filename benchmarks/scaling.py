"""How cost grows with the grid, the length of a run and the number of outputs."""

import tracemalloc
from itertools import islice
from typing import Any

import numpy as np

import phenocore as pc

from .common import PANELS, Table, seconds, without_twins


def _peak_memory(*args: Any, **kwargs: Any) -> int:
    tracemalloc.start()
    pc.solve(*args, **kwargs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _colonies(length: float, dy: float) -> pc.Problem:
    """Go or grow with cells all along the line, so that no site can be left out."""
    return pc.examples.go_or_grow(
        grid=pc.Grid((0, length), dx=0.1, dy=dy),
        n0=lambda x, y: 0.4 * np.cos(x / 2) ** 8,
        e0=0.5,
    )


def _with_everything(length: float) -> pc.Problem:
    model = pc.Model(
        motility=0.1,
        taxis={"c": 0.1},
        division=lambda y, rho, e, s: y * s,
        death=lambda y, rho, e, P: P,
        offspring=lambda y, to: np.exp(-50 * (to - y) ** 2),
        totals={"P": lambda y: y},
        fields={
            "s": pc.Field(1, lambda s, P: 1 - s - P * s, steady=True),
            "c": pc.Field(1, lambda c, rho: rho - c),
        },
    )
    grid = pc.Grid((0, length), dx=0.1, dy=0.02)
    return pc.Problem(model, grid, lambda x, y: 0.4 * np.cos(x / 2) ** 8)


def _ratio(large: tuple, small: tuple) -> float:
    """The median ratio of the times of two solves, taken in turns."""
    pairs = [(seconds(pc.solve, *large), seconds(pc.solve, *small)) for _ in range(9)]
    return float(np.median([a / b for a, b in pairs]))


def scaling() -> Table:
    yield ["change", "time", "memory"]
    base = (_colonies(25, 0.02), 10)
    steps, memory = pc.solve(*base).stats["steps"], _peak_memory(*base)
    for axis, large in (
        ("x", (_colonies(250, 0.02), 10)),
        ("y", (_colonies(25, 0.002), 10)),
    ):
        each = _ratio(large, base) * steps / pc.solve(*large).stats["steps"]
        size = _peak_memory(*large) / memory
        yield [
            f"10 × the cells along {axis}",
            f"{each:.1f} × for each step",
            f"{size:.1f} ×",
        ]
    small, large = ((_with_everything(length), 3) for length in (25, 250))
    each = (
        _ratio(large, small)
        * pc.solve(*small).stats["steps"]
        / pc.solve(*large).stats["steps"]
    )
    size = _peak_memory(*large) / _peak_memory(*small)
    yield [
        "10 × along x, with fields and jumps",
        f"{each:.1f} × for each step",
        f"{size:.1f} ×",
    ]
    more = pc.solve(*base, rtol=1e-7).stats["steps"] / steps
    yield [
        f"{more:.0f} × the steps",
        "",
        f"{_peak_memory(*base, rtol=1e-7) / memory:.1f} ×",
    ]
    for name in ["Fisher-KPP", "go or grow, cell", "T cells 0.5"]:
        problem, end = PANELS[name]
        cost = _ratio((problem, np.linspace(0, end, 300)), (problem, end))
        yield [f"300 output times for one: {name}", f"{cost:.1f} ×", ""]


def in_numpy() -> Table:
    """The header, and the three rows for larger grids."""
    with without_twins():
        yield from islice(scaling(), 4)
