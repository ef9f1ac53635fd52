"""The core is a whole solver without its guards."""

import numpy as np
import pytest
from radau import radau

import phenocore as pc
from phenocore.pde.control.bulk import Bulk
from phenocore.pde.stepper import Stepper
from phenocore.rules.clock import Clock


def on_the_core(problem, end):
    """n[x, y] and e[x] at the `end`."""
    run = Stepper(problem, Clock(0, end), rtol=1e-3)
    while run.t < end:
        run.advance(end)
    assert [type(judge) for judge in run.judges] == [Bulk]
    return run.at(end)["n"].T, run.at(end)["e"][0]


def gap(found, expected):
    return np.abs(found - expected).sum() / expected.sum()


@pytest.mark.parametrize("rule", ["cell", "ecm", "space"])
def test_go_or_grow_agrees_with_radau(rule):
    problem = pc.examples.go_or_grow(rule, grid=pc.Grid((0, 8), dx=0.25, dy=0.25))
    n, e, _ = radau(problem, [8])
    assert max(map(gap, on_the_core(problem, 8), (n[0], e[0]))) < 1e-3


def test_the_papers_panel_needs_no_guard():
    problem = pc.examples.go_or_grow()
    guarded = pc.solve(problem, 30, rtol=1e-5)
    assert max(map(gap, on_the_core(problem, 30), (guarded.n[0], guarded.e[0]))) < 1e-3
