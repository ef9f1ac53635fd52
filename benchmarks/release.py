"""This tree against the last release, in turns: `python -m benchmarks.release`.

The release is taken from the git history. The table serves to judge a change.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np

import phenocore as pc

from .common import PANELS, TINY, Table, seconds
from .forms import in_numpy
from .responsiveness import SMALL

RELEASE, ROOT = "0012187", Path(__file__).parents[1]
REPEATS = 7  # of each panel, since one time can be out by a third


def compare() -> Table:
    yield ["panel", "steps then", "steps now", "time now / then", "in NumPy", "gap in n"]
    with tempfile.TemporaryDirectory() as folder:
        old, totals = _released(Path(folder)), np.zeros(3)
        for name, (problem, end) in PANELS.items():
            times, row = _in_turns(old, problem, end, REPEATS)
            totals += times
            yield [name, *row]
        yield ["all nine", "", "", *_ratios(totals), ""]
        yield ["20 × 2 cells", *_in_turns(old, *TINY, 5 * REPEATS)[1]]
        waits = [[_first_solve(tree) for tree in (ROOT, folder)] for _ in range(5)]
    yield ["first solve", "", "", f"{np.divide(*np.median(waits, axis=0)):.2f}", "", ""]


def _in_turns(
    old: ModuleType, problem: pc.Problem, end: float, repeats: int
) -> tuple[np.ndarray, list[str]]:
    """The median times of the release, this tree and its NumPy form, and their row."""
    terms = {k: getattr(problem.model, k) for k in vars(old.Model())}
    grid = old.Grid(**vars(problem.grid))
    same = old.Problem(old.Model(**terms), grid, problem.n0, problem.e0)
    then, now = old.solve(same, end), pc.solve(problem, end)
    runs = (old.solve, same), (pc.solve, problem), (in_numpy, problem)
    times = np.median(
        [[seconds(*run, end) for run in runs] for _ in range(repeats)], axis=0
    )
    steps = [str(run.stats["steps"]) for run in (then, now)]
    gap = np.abs(now.n - then.n).sum() / then.n.sum()
    return times, [*steps, *_ratios(times), f"{gap:.0e}"]


def _ratios(times: np.ndarray) -> list[str]:
    return [f"{time / times[0]:.2f}" for time in times[1:]]


def _first_solve(tree: Path | str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache, "TQDM_DISABLE": "1"}
        command = [sys.executable, "-c", SMALL]
        return seconds(subprocess.run, command, check=True, cwd=tree, env=variables)


def _released(folder: Path) -> ModuleType:
    """The package as it was, under another name."""
    command = ["git", "archive", RELEASE, "phenocore"]
    archive = subprocess.check_output(command, cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    spec = importlib.util.spec_from_file_location(
        "released", folder / "phenocore/__init__.py"
    )
    sys.modules["released"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if __name__ == "__main__":
    for row in compare():
        print(*(f"{cell:18}" for cell in row), flush=True)
