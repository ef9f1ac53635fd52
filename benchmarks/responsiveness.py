"""What a user waits for: starting up, a slider, Ctrl-C and a parallel sweep."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any

import loky
import numpy as np

import phenocore as pc
from tests.chapters import CHAPTERS, run_tagged

from .common import PANELS, Table, seconds

SMALL = """
import phenocore as pc
pc.solve(pc.examples.t_cells(grid=pc.Grid((0, 5), dx=0.1, dy=0.1)), 1)
"""


def waits() -> Table:
    yield ["wait", "time (s)"]
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
        for name, repeats in (
            ("first solve after installing", 1),
            ("import and solve, later", 5),
        ):
            command = [sys.executable, "-c", SMALL]
            wait = seconds(subprocess.run, command, check=True, repeats=repeats, **options)
            yield [name, f"{wait:.1f}"]
    problem = PANELS["Allee 0.45"][0]
    stops = [
        _time_to_stop(pc.solve, problem, 1e3, rtol=1e-10),
        _time_to_stop(pc.simulate, problem, 1e3, cells_per_site=100),
        _time_to_stop(pc.simulate, problem, 1e3, cells_per_site=100, method="exact"),
    ]
    yield ["Ctrl-C, slowest of the three engines", f"{max(stops):.2f}"]
    slowest, chapter = max(_slider_moves())
    yield [f"slowest move of a live slider ({chapter})", f"{slowest:.2f}"]


def _time_to_stop(engine: Any, problem: pc.Problem, end: float, **options: Any) -> float:
    engine(problem, 1e-6, **options)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    due = time.perf_counter() + 1
    try:
        engine(problem, end, **options)
    except KeyboardInterrupt:
        return time.perf_counter() - due
    raise RuntimeError("The run ended before it was interrupted.")


def _slider_moves() -> list[tuple[float, str]]:
    """The time to compute and draw each setting of each of the book's explorers."""
    moves = []
    for name in CHAPTERS:
        for explorer in run_tagged(name, "explorer")[1]:
            for position in np.ndindex(*(len(c.values) for c in explorer._controls)):
                moves.append((seconds(explorer._draw, position), name))
    return moves


def _front(ecm: float) -> float:
    return pc.solve(pc.examples.go_or_grow(ecm=ecm), 20).front_position()[0]


def _count(size: int) -> int:
    return sum(k * k for k in range(size))


def sweep() -> Table:
    yield ["work", "speed on two processes"]
    pool = loky.get_reusable_executor(2)
    for name, function, axes in (
        ("32 go-or-grow solves", _front, {"ecm": np.linspace(0.4, 0.7, 32)}),
        (
            "a plain Python loop, for comparison",
            _count,
            {"size": [10**6] * 32},
        ),
    ):
        pc.sweep(function, axes, executor=pool)
        gains = [
            seconds(pc.sweep, function, axes)
            / seconds(pc.sweep, function, axes, executor=pool)
            for _ in range(5)
        ]
        yield [name, f"{np.median(gains):.2f} ×"]
