"""The NumPy form against the compiled one."""

import numpy as np

import phenocore as pc

from .common import PANELS, TINY, Table, seconds, without_twins


def in_numpy(problem: pc.Problem, end: float) -> pc.Solution:
    with without_twins():
        return pc.solve(problem, end)


def compare() -> Table:
    yield ["panel", "time without twins", "gap in n"]
    for name, case in (PANELS | {"go or grow, 20 × 2 cells": TINY}).items():
        plain, compiled = in_numpy(*case).n, pc.solve(*case).n
        ratios = [seconds(in_numpy, *case) / seconds(pc.solve, *case) for _ in range(3)]
        gap = np.abs(plain - compiled).sum() / compiled.sum()
        yield [name, f"{np.median(ratios):.1f} ×", f"{gap:.0e}"]
