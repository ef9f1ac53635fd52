"""Ordinary functions and inputs that could be taken for something else."""

import warnings

import numpy as np
import pandas
import pytest

import phenocore as pc

GRID, SITE = pc.Grid((0, 4), dx=0.5, dy=0.5), pc.Grid((0, 1), dx=1, dy=1)


@pytest.mark.parametrize("start", [0, 1, lambda x, y: x < 2])
@pytest.mark.parametrize(
    "terms",
    [
        {"growth": lambda y, rho, e: 1 - rho.mean()},
        {"growth": lambda y, rho, e: 1 - rho / (1 + rho.max())},
        {"growth": lambda y, rho, e: 1 - rho - e.min()},
        {"growth": lambda y, rho, e: rho - np.median(rho)},
        {"growth": lambda y, rho, e: np.roll(rho, 1) - rho},
        {"death": lambda y, rho, e: 1.0 * (rho.sum() > 500)},
        {"death": lambda y, rho, e: 1.0 * (np.sum(rho > 0.5) > 20)},
        {"death": lambda y, rho, e: 1.0 * (rho.sum() > 1e7)},
        {"death": lambda y, rho, e, t: rho.mean() * (10 <= t < 20)},
        {"degradation": lambda y, n: n.mean()},
        {"fields": {"c": pc.Field(1, lambda c, rho: rho.mean() - c)}},
    ],
)
def test_a_rule_that_looks_at_other_sites_is_refused_from_any_start(terms, start):
    with pytest.raises(ValueError, match="does not work element by element"):
        pc.Problem(pc.Model(**terms), GRID, start)


def test_a_rule_that_looks_around_only_during_a_brief_dose_is_stopped_there():
    model = pc.Model(death=lambda y, rho, e, t: rho.mean() * (10 < t < 12))
    with pytest.raises(pc.SolverError, match="t = 10: death does not work element by"):
        pc.solve(pc.Problem(model, GRID, lambda x, y: x), 20)


def test_vectorize_does_not_round_to_the_type_of_its_first_result():
    model = pc.Model(growth=np.vectorize(lambda y, rho, e: 0 if y < 0.5 else 0.8))
    start = np.vectorize(lambda x, y: 1 if x < 2 else 0.5)
    run = pc.solve(pc.Problem(model, GRID, start), 1, rtol=1e-6)
    assert run.n[0, -1] == pytest.approx([0.5, 0.5 * np.exp(0.8)], rel=1e-5)


def test_the_exact_engines_refuse_it_even_at_one_site():
    problem = pc.Problem(pc.Model(growth=lambda y, rho, e: 1 - rho.mean()), SITE, 0.5)
    assert pc.solve(problem, np.log(3)).rho[0, 0] == pytest.approx(0.75, 1e-3)
    with pytest.raises(ValueError, match="does not work element by element"):
        pc.simulate(problem, 1, cells_per_site=10, method="exact")


def test_a_local_rule_may_guard_its_arguments():
    def growth(y, rho, e):
        if (rho > 2).any():
            raise ValueError("too dense")
        return np.interp(rho, [0, 2], [1, -1])

    run = pc.solve(pc.Problem(pc.Model(growth=growth), GRID, 0.5), np.log(3))
    assert run.rho == pytest.approx(0.75, 1e-3)


@pytest.mark.parametrize("method", ["solve", "paper", "steps", "exact"])
def test_a_rule_may_change_its_arguments(method):
    def growth(y, rho, e):
        y *= 2
        rho /= 3
        e[:] = 0
        return y - rho

    def degradation(y, n):
        n *= 0.1
        return n

    def run(**terms):
        problem = pc.Problem(pc.Model(motility=0.1, **terms), GRID, 1, 0.5)
        if method in ("solve", "paper"):
            return (pc.solve if method == "solve" else pc.paper.solve)(problem, 0.5)
        return pc.simulate(problem, 0.5, cells_per_site=20, seed=1, method=method)

    found = run(growth=growth, degradation=degradation)
    right = run(growth=lambda y, rho, e: 2 * y - rho / 3, degradation=lambda y, n: n * 0.1)
    assert np.array_equal(found.n, right.n) and np.array_equal(found.e, right.e)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pc.Model(growth=lambda y, rho, t: t), "'t' is given e"),
        (lambda: pc.Model(growth=lambda y, rho, time: time), "'time' is given e"),
        (lambda: pc.Model(growth=lambda x, rho, e: x), "'x' is given y"),
        (lambda: pc.Model(growth=lambda rho, y, c: y), "'y' is given rho"),
        (lambda: pc.Model(growth=lambda y, n, e: n), "'n' is given rho"),
        (lambda: pc.Model(growth=lambda y, rho, r=2: r), "'r' is given e"),
        (lambda: pc.Model(degradation=lambda y, rho: rho), "'rho' is given n"),
        (
            lambda: pc.Model(fields={"c": pc.Field(1, 0, (None, lambda x: x))}),
            "'x' is given t",
        ),
        (lambda: pc.Problem(pc.Model(), GRID, lambda x, t: t), "'t' is given y"),
    ],
)
def test_a_misleading_name_gets_a_warning(make, message):
    with pytest.warns(RuntimeWarning, match=message):
        make()


@pytest.mark.parametrize(
    "growth",
    [
        lambda z, N, m: 1 + 0 * N,
        lambda y, rho, _=None: 1,
        lambda y, rho, e=0, r=1: r,
        lambda *args: 1,
    ],
)
def test_ordinary_names_stay_quiet(growth):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = pc.solve(pc.Problem(pc.Model(growth=growth), SITE, 1), 1)
    assert run.rho[0, 0] == pytest.approx(np.e, 1e-3)


HIDDEN = np.ma.array(np.ones(8), mask=np.arange(8) == 3)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pc.Problem(pc.Model(), GRID, np.ma.column_stack([HIDDEN, HIDDEN])), "n0"),
        (lambda: pc.Problem(pc.Model(), GRID, lambda x, y: np.ma.log(x - 0.5) ** 2), "n0"),
        (lambda: pc.Problem(pc.Model(), GRID, 1, HIDDEN), "e0"),
        (lambda: pc.Problem(pc.Model(), GRID, 1, pandas.array([None, *range(7)])), "e0"),
        (
            lambda: pc.Problem(pc.Model(growth=lambda y, rho, e: np.ma.log(e)), GRID, 1),
            "growth",
        ),
        (lambda: pc.solve(pc.Problem(pc.Model(), GRID, 1), HIDDEN.cumsum()), "times"),
        (lambda: pc.Model(motility=HIDDEN.mean() * np.ma.masked), "motility"),
    ],
)
def test_what_is_masked_or_missing_is_not_data(make, name):
    with pytest.raises(ValueError, match=name):
        make()


def test_a_sweep_gives_nan_for_a_masked_result():
    found = pc.sweep(lambda a: np.ma.sqrt([a, 4]), {"a": [-1, 9]}).values
    assert np.array_equal(found, [[np.nan, 2], [3, 2]], equal_nan=True)


def test_a_panel_leaves_a_gap_for_one():
    assert np.isnan(pc.explore.Panel(range(8), {"a": HIDDEN}).curves["a"][3])


def test_a_whole_table_is_data_and_text_is_not():
    table = pandas.DataFrame({"low": np.arange(8) / 2, "high": range(8)}).convert_dtypes()
    assert pc.Problem(pc.Model(), GRID, table).n0[-1].tolist() == [3.5, 7]
    with pytest.raises(TypeError, match="n0 must hold real numbers"):
        pc.Problem(pc.Model(), GRID, table.astype(str))


def test_a_path_may_start_at_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    pc.solve(pc.Problem(pc.Model(), SITE, 3), 1).save("~/run.npz")
    assert pc.load(tmp_path / "run.npz").rho == pc.load("~/run.npz").rho == 3
