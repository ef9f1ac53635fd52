"""How large a grid the solver in the chapter on the plane can take."""

import numpy as np

from tests.chapters import run_tagged

from .common import Table, seconds


def steps_in_a_minute() -> Table:
    chapter, steps = run_tagged("plane", "study")[0], 8
    yield ["boxes", "steps in a minute", "multiplications"]
    for shape in [(50, 50, 10), (100, 100, 10), (200, 200, 25)]:
        axes = [chapter["Axis"](0, boxes, boxes) for boxes in shape]
        y, n = chapter["mesh"](axes)[2] / shape[2], np.full(shape, 0.5)

        def colony(n: np.ndarray, y: np.ndarray = y) -> tuple[list, np.ndarray]:
            room = 1 - n.mean(axis=2, keepdims=True)
            return [(1 - y) * room, (1 - y) * room, 0.02], y * room * n

        # So short a `longest` sets the length of each step, and the last is a half.
        run = colony, axes, n, (steps - 0.5) * 1e-6, 1e-6
        step = seconds(chapter["march"], *run, repeats=3) / steps
        product = seconds(np.multiply, n, n, repeats=51)
        count = float(f"{60 / step:.1g}")
        yield [" × ".join(map(str, shape)), f"{count:,.0f}", f"{step / product:.0f}"]
