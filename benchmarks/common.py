"""The paper's nine panels, and ways to time and judge a run."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import phenocore as pc
from phenocore._support import twins

RESULTS = Path(__file__).parent / "results"
Table = Iterator[list[str]]  # a header, then rows

PANELS = {
    "Fisher-KPP": (pc.examples.range_expansion(), 40),
    "Allee 0.05": (pc.examples.range_expansion(0.05), 120),
    "Allee 0.45": (pc.examples.range_expansion(0.45), 1000),
    "go or grow, cell": (pc.examples.go_or_grow("cell"), 30),
    "go or grow, ECM": (pc.examples.go_or_grow("ecm"), 30),
    "go or grow, space": (pc.examples.go_or_grow("space"), 30),
    "T cells 0.1": (pc.examples.t_cells(0.1), 50),
    "T cells 0.5": (pc.examples.t_cells(0.5), 50),
    "T cells 1": (pc.examples.t_cells(1), 50),
}
# On so small a grid, nearly all the time goes in calling Python.
TINY = pc.examples.go_or_grow(grid=pc.Grid((-0.05, 1.95), dx=0.1, dy=0.5)), 30


def without_twins() -> AbstractContextManager:
    """Within this the package runs in its NumPy form, as if numba were not installed."""
    return patch.object(twins, "compiled", dict)


def seconds(
    function: Callable[..., Any], *args: Any, repeats: int = 1, **kwargs: Any
) -> float:
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*args, **kwargs)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@cache
def converged(name: str) -> np.ndarray:
    return pc.solve(*PANELS[name], rtol=1e-6).n[-1]


def error(name: str, n: np.ndarray) -> float:
    """Relative L1 distance from the panel's time-converged solution."""
    return float(np.abs(n - converged(name)).sum() / converged(name).sum())


def store_tables(parts: dict[str, Callable[[], Table]], folder: Path) -> None:
    """Run the parts named on the command line, or all, and keep each one's table."""
    os.environ["TQDM_DISABLE"] = "1"
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"No part {sorted(unknown)}: choose from {list(parts)}.")
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        lines = []
        for row in parts[name]():
            lines.append("| " + " | ".join(row) + " |")
            print(lines[-1], flush=True)
            if len(lines) == 1:
                lines.append("|---" + "|--:" * (len(row) - 1) + "|")
        if lines:
            (folder / f"{name}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
