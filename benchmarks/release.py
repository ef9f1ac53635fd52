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

from .common import PANELS, Table, seconds
from .responsiveness import SMALL

RELEASE, ROOT = "cbdc4b7", Path(__file__).parents[1]
REPEATS = 7  # of each panel, since one time can be out by a third


def compare() -> Table:
    yield ["panel", "steps then", "steps now", "time now / then", "gap in n"]
    with tempfile.TemporaryDirectory() as folder:
        old, totals = _released(Path(folder)), np.zeros(2)
        for name, (problem, end) in PANELS.items():
            terms = {k: getattr(problem.model, k) for k in vars(old.Model())}
            same = old.Problem(
                old.Model(**terms), old.Grid(**vars(problem.grid)), problem.n0, problem.e0
            )
            then, now = old.solve(same, end), pc.solve(problem, end)
            times = [
                (seconds(pc.solve, problem, end), seconds(old.solve, same, end))
                for _ in range(REPEATS)
            ]
            totals += (pair := np.median(times, axis=0))
            steps = [str(run.stats["steps"]) for run in (then, now)]
            gap = np.abs(now.n - then.n).sum() / then.n.sum()
            yield [name, *steps, f"{pair[0] / pair[1]:.2f}", f"{gap:.0e}"]
        yield ["all nine", "", "", f"{totals[0] / totals[1]:.2f}", ""]
        waits = [[_first_solve(tree) for tree in (ROOT, folder)] for _ in range(3)]
    yield ["first solve", "", "", f"{np.divide(*np.sum(waits, axis=0)):.2f}", ""]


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
