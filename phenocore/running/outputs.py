"""The loop over output times, which every engine shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from .._support import checks as check
from .._support.checks import Array
from .._support.progress import progress_bar
from ..errors import SolverError
from ..problem import Problem
from ..rules.clock import Clock
from ..rules.rule import Known
from ..solution import Solution


class Run(Protocol):
    """An engine at work. It has reached the time `t`, and counts its work in `stats`.

    Its times are all elapsed, even that of a `SolverError`.
    """

    t: float
    stats: dict[str, Any]

    def advance(self, output: float) -> None:
        """Go some way towards the next output time, or past it, or raise `SolverError`."""

    def at(self, time: float) -> Known:
        """The cells and site variables at a time within the latest advance."""


def march(
    label: str,
    problem: Problem,
    clock: Clock,
    settings: dict[str, Any],
    start: Callable[[], Run],
    progress: bool,
    deadline: Callable[[float], None] | None = None,
) -> Solution:
    """Start a run, and keep its state at each output. `deadline` hears its progress."""
    solution = _allocate(problem, clock.times, settings)
    with (
        np.errstate(all="ignore"),
        _errors_on(clock),
        progress_bar(label, clock.end, progress) as report,
    ):
        run = start()
        for k, time in enumerate(clock.outputs):
            while run.t < time:
                run.advance(time)
                report(run.t)
                if deadline:
                    deadline(run.t)
            _record(solution, k, run.at(time))
    solution.stats.update(run.stats)
    return solution


@contextmanager
def _errors_on(clock: Clock) -> Iterator[None]:
    """Put the time of an engine's failure on the clock."""
    try:
        yield
    except SolverError as error:
        error.time = clock(error.time)
        error.args = error.time, error.cause
        raise


def _allocate(problem: Problem, t: Array, settings: dict[str, Any]) -> Solution:
    """A solution of zeros, within the memory limit."""
    (nx, ny), fields = problem.grid.shape, problem.fields
    check.memory(
        f"Keeping {t.size:,} output times on a grid of {nx:,} by {ny:,} cells",
        8.0 * t.size * nx * (ny + 2 + len(fields)),
        "Ask for fewer times",
    )
    n = np.zeros((t.size, nx, ny))  # a number is spread over all times and sites
    zero: Any = 0
    return Solution(problem.grid, t, n, zero, settings, fields=dict.fromkeys(fields, zero))


def _record(solution: Solution, k: int, known: Known) -> None:
    """Fill in the k-th time. Sites beyond those `known` are like the last, but empty."""
    width = known["n"].shape[1]
    solution.n[k, :width] = known["n"].T
    for name, values in ({"e": solution.e} | solution.fields).items():
        values[k, :width], values[k, width:] = known[name][0], known[name][0, -1]
