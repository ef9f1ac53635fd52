"""Objects that past releases pickled still work. `pickled.py` made them."""

import pickle
from dataclasses import replace

import numpy as np
import pickled
import pytest
from pickled import CELLS, TIMES

import phenocore as pc

STORED = {
    file.stem: pickle.loads(file.read_bytes()) for file in sorted(pickled.FOLDER.iterdir())
}


def stored(name):
    """Run a test on this object, as `old`, from each release that has one."""
    cases = [
        pytest.param(held[name], id=commit)
        for commit, held in STORED.items()
        if name in held
    ]
    assert cases, f"No release has stored {name!r}"
    return pytest.mark.parametrize("old", cases, indirect=True)


@pytest.fixture
def old(request):
    return pickle.loads(request.param)


def assert_alike(found, expected, tolerance=0):
    """Two solutions, or two dicts of arrays."""
    if isinstance(expected, pc.Solution):
        assert found.grid == expected.grid
        found, expected = (
            {"t": run.t, "n": run.n, "e": run.e} | run.fields for run in (found, expected)
        )
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, rel=tolerance, abs=tolerance), name


def assert_runs_like(problem, fresh):
    assert repr(problem) == repr(fresh)
    assert_alike(pc.solve(problem, TIMES), pc.solve(fresh, TIMES))
    lattice = {"cells_per_site": 8, "seed": 1, "step": 0.02}
    assert_alike(*(pc.simulate(each, TIMES, **lattice) for each in (problem, fresh)))


@stored("grid")
def test_a_grid(old):
    assert {pc.Grid((0, 3), (1, 2), dx=1, dy=0.5, geometry="disc"): True}[old]
    run = pc.solve(pc.Problem(pc.Model(motility=1), old, 1), 1)
    assert run.cell_number() == pytest.approx(np.pi * 3**2)


@stored("model")
def test_a_model(old):
    fresh = pickled.plain()
    assert {fresh.model: True}[old]
    assert_runs_like(replace(fresh, model=old), fresh)


@stored("model with fields")
def test_a_model_with_fields(old):
    fresh = pickled.with_fields()
    assert {fresh.model: True}[old]
    assert_runs_like(replace(fresh, model=old), fresh)


@stored("problem")
def test_a_problem(old):
    assert_runs_like(old, pickled.plain())
    assert_runs_like(replace(old, e0=0.25), replace(pickled.plain(), e0=0.25))


@stored("problem with fields")
def test_a_problem_with_fields(old):
    assert old.breaks == (0.5,)
    assert_runs_like(old, pickled.with_fields())


@stored("late problem")
def test_a_problem_that_goes_on_from_a_run(old):
    assert pc.solve(old, 2).rho == pytest.approx(np.exp(-1 - 2), rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("commit", STORED)
def test_a_start_function_is_kept_or_its_loss_is_told(commit):
    old = pickle.loads(STORED[commit]["problem"])
    if commit in ("370dbb2", "cbdc4b7"):
        with pytest.warns(RuntimeWarning, match="n0 is taken to be exact.*pickl"):
            pc.grid_error(old, 1)
    else:
        assert pc.grid_error(old, 1) == pc.grid_error(pickled.plain(), 1)


def assert_solves(old, problem, folder):
    """It was solved to 1e-6. It can be saved, and a run can go on from it."""
    assert_alike(old, pc.solve(problem, TIMES, rtol=1e-8), 1e-5)
    old.save(folder / "run.npz")
    assert_alike(pc.load(folder / "run.npz"), old)
    later = pc.solve(pc.Problem.after(old, problem.model), 1.25, rtol=1e-8)
    assert_alike(later, pc.solve(problem, 1.25, rtol=1e-8), 1e-5)
    assert pc.Solution.join([old, later]).t.tolist() == [*TIMES, 1.25]


@stored("solved")
def test_a_solution(old, tmp_path):
    assert_solves(old, pickled.plain(), tmp_path)


@stored("solved with fields")
def test_a_solution_with_fields(old, tmp_path):
    assert_solves(old, pickled.with_fields(), tmp_path)


@stored("simulated")
def test_a_run_of_the_lattice(old):
    assert old.settings["seed"] == 1 and old.cell_number() == pytest.approx([1, 1, 1])
    onward = pc.Problem.after(old, pickled.walker().model)
    later = pc.simulate(onward, [1, 2], cells_per_site=20, seed=2)
    assert later.n[0] == pytest.approx(old.n[-1])
    assert later.cell_number() == pytest.approx([1, 1])


@stored("rates")
def test_rates(old):
    fresh, state = pickled.used_rates(pickled.plain()), (CELLS[::-1], [0, 1, 3])
    assert repr(old) == repr(fresh)
    assert_alike(old(*state), fresh(*state))
    assert old(*state)["divide"] == pytest.approx(np.tile([0.25, 0.75], (3, 1)))


@stored("rates with fields")
def test_rates_with_fields(old):
    state = {"cells": CELLS[::-1], "fields": {"oxygen": [0, 1, 2], "drug": 3}, "t": 1}
    fresh = pc.lattice.Rates(pickled.with_fields().model, pickled.grid(), 4)
    assert_alike(old(**state), fresh(**state))
    assert old(**state)["divide"] == pytest.approx(np.outer([0, 1, 2], [0.25, 0.75]))


@stored("master")
def test_a_master_equation(old):
    at_home = (1 + np.exp(-2 * np.array(TIMES))) / 2
    assert old.distribution(TIMES)[:, 0] == pytest.approx(at_home)
    run = pc.simulate(pickled.walker(), range(9), cells_per_site=1, seed=1, step=0.1)
    assert old.index(run).tolist() == run.n[:, 1, 0].tolist()


@stored("fit")
def test_a_fit(old):
    assert old.parameters == pytest.approx({"rate": 0.7}, rel=1e-3)
    assert repr(old).startswith("Fit(rate=0.7") and old.converged
    assert old.solution.cell_number() == pytest.approx(3 * np.exp([-0.7, -1.4]), rel=1e-3)


@stored("sweep")
def test_a_sweep(old):
    assert old.values == pytest.approx(np.exp([np.nan, -1, -0.5]), rel=1e-4, nan_ok=True)
    ((point, error),) = old.failures
    assert point == {"rate": 0} and isinstance(error, ZeroDivisionError)
    assert repr(old) == "Sweep(3 rate, 1 failed)"


@stored("grid error")
def test_a_grid_error(old):
    assert old == pytest.approx(pc.grid_error(pickled.plain(), 1), rel=1e-2)


@stored("error")
def test_an_error(old):
    with pytest.raises(pc.SolverError, match="stopped at t = 1.5: the cells ran out"):
        raise old
    assert (old.time, old.cause) == (1.5, "the cells ran out")
