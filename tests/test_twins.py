"""Each compiled twin gives what its definition in NumPy gives, and only speed needs it."""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import numpy_only
import pytest

import phenocore as pc
from phenocore._compiled.binding import TWINS
from phenocore._support import twins

PACKAGE = Path(pc.__file__).parent


def definitions():
    """Every function that is marked as twinned, without the mark."""
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if "twinned" in map(ast.unparse, getattr(node, "decorator_list", [])):
                yield node.name, getattr(import_module(module), node.name).__wrapped__


DEFINITIONS = dict(definitions())


def copies(arguments):
    return [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]


def assert_close(found, expected, name, scale=0.0):
    """To round-off, in the largest entry or in the `scale` of the terms that made it."""
    allowed = 1e-11 * max(np.abs(expected).max(initial=0), scale)
    assert np.abs(found - expected).max(initial=0) <= allowed, name


def both(name, twin, definition, calls):
    """A function that makes each call in both forms, and those of any solver it returns."""

    def call(*arguments):
        calls[name] += 1
        spare = copies(arguments)
        found, expected = twin(*arguments), definition(*spare)
        # The second array is the rate, and the first is what it multiplies.
        arrays = [(a, b) for a, b in zip(arguments, spare, strict=True) if a is not b]
        terms = np.prod([np.abs(b).max(initial=0) for _, b in arrays[:2]])
        for one, other in arrays:
            assert_close(one, other, name, terms if len(arrays) > 1 else 0.0)
        if callable(expected):
            return both(f"{name}'s solver", found, expected, calls)
        if expected is not None:
            assert_close(found, expected, name)
        return found

    return call


def problems():
    """Every term, on grids that take each way through the loops."""
    every = numpy_only.every_term()
    for sensing in ("target", "midpoint", "origin"):
        yield replace(every, model=replace(every.model, sensing=sensing)), 0.3
    for sites, bins, geometry in [
        (1, 1, "line"),
        (1, 3, "line"),
        (2, 2, "disc"),
        (9, 1, "sphere"),
        (17, 11, "disc"),
    ]:
        grid = pc.Grid((0, 2), dx=2 / sites, dy=1 / bins, geometry=geometry)
        start = {"grid": grid, "n0": lambda x, y: 0.3 * y * np.exp(-x), "e0": 0.4}
        yield pc.examples.t_cells(**start, drift=lambda y, rho, e: y - 0.5, taxis=0.1), 2
        yield pc.examples.go_or_grow(**start), 5
        yield pc.examples.range_expansion(**start), 5
    # Cells leak through a place that kills them, and a rare clone grows.
    model = pc.Model(motility=0.1, growth=lambda y, rho, e, x: y - rho - 300 * (x > 1))
    yield pc.Problem(model, pc.Grid((0, 2), dx=0.1, dy=0.5), lambda x, y: 1e-9**y), 20


def test_every_marked_function_has_one_twin():
    assert TWINS.keys() == DEFINITIONS.keys()


def test_both_forms_give_the_same_for_the_calls_of_real_runs(monkeypatch):
    calls = Counter()
    checked = {k: both(k, TWINS[k], DEFINITIONS[k], calls) for k in DEFINITIONS}
    monkeypatch.setattr(twins, "compiled", lambda: checked)
    for problem, end in problems():
        pc.solve(problem, end)
    solvers = [f"along_{way}'s solver" for way in ("x", "y", "sites")]
    assert min(calls[name] for name in [*DEFINITIONS, *solvers]) > 20


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_wrong_twin_would_be_noticed(monkeypatch, name):
    def wrong(*arguments):
        return TWINS[name](*(a * (1 + 1e-6) if a is arguments[0] else a for a in arguments))

    checked = TWINS | {name: both(name, wrong, DEFINITIONS[name], Counter())}
    monkeypatch.setattr(twins, "compiled", lambda: checked)
    with pytest.raises(AssertionError, match=name):
        for problem, end in problems():
            pc.solve(problem, end)


REPORT = """
import sys, phenocore as pc
from phenocore._support.twins import compiled
early = "numba" in sys.modules
dying = pc.Problem(pc.Model(motility=1, death=1), pc.Grid((0, 1), dx=0.5, dy=1), 1)
print(early, len(compiled()), f"{pc.solve(dying, 1).cell_number()[0]:.3f}")
"""


def report(folder=PACKAGE.parent, code=REPORT, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_DISABLE_JIT"}
    options = {"cwd": folder, "env": environment | variables, "text": True}
    return subprocess.check_output([sys.executable, "-c", code], **options).split()


def test_the_twins_run_unless_numba_is_told_not_to_compile():
    assert report() == ["False", str(len(DEFINITIONS)), f"{np.exp(-1):.3f}"]
    assert report(NUMBA_DISABLE_JIT="1") == ["False", "0", f"{np.exp(-1):.3f}"]


def test_the_folder_of_twins_can_be_deleted(tmp_path):
    left_out = shutil.ignore_patterns("_compiled", "__pycache__")
    shutil.copytree(PACKAGE, tmp_path / "phenocore", ignore=left_out)
    code = f"{REPORT}\nprint(pc.simulate(dying, 0.1, cells_per_site=9, seed=0).n.size)"
    assert report(tmp_path, code) == ["False", "0", f"{np.exp(-1):.3f}", "2"]
