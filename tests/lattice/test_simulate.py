import numpy as np
import pytest
from sampling import sampled, size
from scipy import stats

import phenocore as pc

both = pytest.mark.parametrize("method", ["steps", "exact"])
SITE = pc.Grid((0, 1), dx=1, dy=1)


def ensemble(problem, times, count, **options):
    return [pc.simulate(problem, times, seed=seed, **options) for seed in range(count)]


def room(rho, e):
    return 1 - rho - e


INTERACTING = {
    "target": pc.Model(
        motility=lambda y, rho, e: 2 * y * room(rho, e),
        drift=lambda y, rho, e: -room(rho, e),
        phenotype_diffusion=0.1,
        phenotype_drift=lambda y, rho, e: rho - e,
        growth=lambda y, rho, e: 2 * y * room(rho, e) - 0.4,
        degradation=lambda y, n: 2 * y * n,
        environment_motility=room,
        environment_growth=lambda rho, e: room(rho, e) - 0.2,
    ),
    "origin": pc.Model(
        motility=lambda y, rho, e: 0.3 + y * rho,
        taxis=lambda y, rho, e: y,
        pressure=0.4,
        phenotype_diffusion=0.1,
        production=lambda y, n: y * n * (n < 1),
        environment_growth=lambda rho, e: -3 * e**2,
        sensing="origin",
    ),
}


@sampled
@both
@pytest.mark.parametrize("name", INTERACTING)
def test_an_interacting_lattice_follows_the_master_equation(method, name):
    grid = pc.Grid((0, 2), dx=1, dy=0.5)
    problem = pc.Problem(
        INTERACTING[name], grid, np.array([[1, 1], [0, 0]]) / 1.5, [0, 1 / 3]
    )
    master = pc.lattice.MasterEquation(
        problem, 3, max_per_site=3 if name == "target" else 9
    )
    runs = ensemble(problem, 0.8, size(1400, 2500), cells_per_site=3, method=method)
    expected = len(runs) * master.distribution(0.8)[0]
    states = np.concatenate([master.index(run) for run in runs])
    common = np.flatnonzero(expected > 10)  # the rare states are pooled
    observed = (states[:, None] == common).sum(axis=0)
    observed, expected = (
        np.append(a, len(runs) - a.sum()) for a in (observed, expected[common])
    )
    assert len(common) > 30
    assert stats.chisquare(observed, expected).pvalue > 1e-3


@both
@pytest.mark.parametrize("rate", [1, -1])
def test_births_and_deaths_have_the_textbook_mean_and_variance(method, rate):
    """Sites that exchange nothing are independent replicates."""
    problem = pc.Problem(pc.Model(growth=rate), pc.Grid((0, 2000), dx=1, dy=1), 1)
    heads = 10 * pc.simulate(problem, 1, cells_per_site=10, seed=1, method=method).rho[0]
    mean, variance = 10 * np.exp(rate), 10 * np.exp(rate) * abs(np.exp(rate) - 1)
    assert abs(heads.mean() - mean) < 4 * stats.sem(heads)
    assert abs(heads.var() - variance) < 4 * stats.sem((heads - mean) ** 2)


COARSE = pc.Grid((-0.25, 4.25), dx=0.5, dy=0.125)
FINE = pc.Grid((0, 2), dx=0.125, dy=0.5)
CASES = {
    "range": pc.examples.range_expansion(0.05, width=2, grid=COARSE),
    "go or grow": pc.examples.go_or_grow("space", grid=COARSE),
    "midpoint": pc.examples.go_or_grow(sensing="midpoint", grid=COARSE),
    "T cells": pc.examples.t_cells(
        0.1, division=2, toxicity=2, phenotype_diffusion=0.1, grid=COARSE
    ),
    "taxis, pressure, production": pc.Problem(
        pc.Model(motility=0.2, taxis=0.3, pressure=0.2, production=lambda y, n: y * n),
        FINE,
        lambda x, y: 0.5 + 0.4 * np.cos(np.pi * x / 2),
        lambda x: 0.5 - 0.4 * np.cos(np.pi * x / 2),
    ),
}


@sampled
@both
@pytest.mark.parametrize("name", CASES)
def test_ensemble_means_match_the_pde(method, name):
    problem, K = CASES[name], 400
    cells, elements = pc.lattice.head_counts(problem, K)
    rounded = pc.Problem(
        problem.model, problem.grid, cells / K / problem.grid.dy, elements / K
    )
    count, step = (12, size(0.004, None)) if method == "steps" else (40, None)
    runs = ensemble(problem, 0.5, count, cells_per_site=K, method=method, step=step)
    continuum = pc.solve(rounded, 0.5)

    def moments(s):
        n, e = s.n[0], s.e[0]
        return [
            n.sum(),
            s.x @ n.sum(1),
            s.x**2 @ n.sum(1),
            n.sum(0) @ s.y,
            e.sum(),
            e @ s.x,
        ]

    samples = np.array([moments(run) for run in runs])
    bound = stats.t.isf(1e-4, len(runs) - 1) * stats.sem(samples) + 1e-9 * samples.mean(0)
    assert (np.abs(samples.mean(axis=0) - moments(continuum)) <= bound).all()


@both
def test_a_seed_repeats_and_an_unseeded_run_records_its_seed(method):
    options = {"times": 0.1, "cells_per_site": 50, "method": method}
    first, other = (pc.simulate(CASES["range"], **options) for _ in range(2))
    again = pc.simulate(CASES["range"], **options, seed=first.settings["seed"])
    assert np.array_equal(first.n, again.n)
    assert not np.array_equal(first.n, other.n)


def test_exact_runs_never_overfill_but_long_steps_may():
    model = pc.Model(motility=lambda y, rho, e: 1 - rho)
    problem = pc.Problem(model, pc.Grid((0, 60), dx=1, dy=1), lambda x, y: x % 2 < 1)
    options = {"times": np.arange(1, 30), "cells_per_site": 1, "seed": 0}
    exact = pc.simulate(problem, **options, method="exact")
    assert exact.rho.max() == 1 and exact.stats["overfilled"] == 0
    steps = pc.simulate(problem, **options, step=0.5)
    assert steps.rho.max() >= 2 and steps.stats["overfilled"] > 0
    assert steps.cell_number() == pytest.approx(30)


def test_the_number_of_steps_does_not_depend_on_the_head_count():
    few, many = (
        pc.simulate(CASES["range"], 0.1, cells_per_site=k, seed=0) for k in (50, 1e9)
    )
    assert few.stats["steps"] == many.stats["steps"]
    assert many.n == pytest.approx(pc.solve(CASES["range"], 0.1).n, abs=2e-3)


def test_exact_runs_outgrow_their_tables_without_harm():
    """Thousands of tiles are needed, so the table is emptied and refilled."""
    model = pc.Model(growth=1, degradation=lambda y, n: 0 * n)
    run = pc.simulate(
        pc.Problem(model, SITE, 1, 1), 2, cells_per_site=2000, seed=0, method="exact"
    )
    assert abs(run.rho.item() - np.exp(2)) < 4 * np.sqrt(np.exp(2) * (np.exp(2) - 1) / 2000)


@both
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"growth": lambda y, rho, e: rho}, "blow"),
        ({"growth": lambda y, rho, e: 1 + np.sqrt(2 - rho)}, "growth is NaN"),
        (
            {"growth": lambda y, rho, e: 5 - rho, "motility": lambda y, rho, e: 2 - rho},
            "motility is -",
        ),
    ],
)
def test_a_run_that_cannot_finish_says_why(method, terms, cause):
    problem = pc.Problem(pc.Model(**terms), SITE, 1)
    with pytest.raises(pc.SolverError, match=cause):
        pc.simulate(problem, 5, cells_per_site=50, seed=0, method=method)


def test_a_step_that_is_too_long_is_refused():
    with pytest.raises(pc.SolverError, match="step=1, a cell's chances add up to 8"):
        pc.simulate(CASES["range"], 1, cells_per_site=10, step=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gillespie"}, "method must be one of"),
        ({"cells_per_site": 0}, "cells_per_site must be greater"),
        ({"seed": 0.5}, "seed must be"),
        ({"step": 0.1, "method": "exact"}, "step is for"),
        (
            {
                "problem": pc.Problem(
                    pc.Model(), pc.Grid((0, 1), dx=1, dy=1, geometry="disc"), 1
                )
            },
            "geometry is 'disc'",
        ),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        pc.simulate(
            **{"problem": CASES["range"], "times": 1, "cells_per_site": 10} | options
        )


CROWDED = pc.Model(motility=lambda y, rho, e: 1 - rho, growth=lambda y, rho, e: 1 - rho)


@pytest.mark.parametrize("method", ["steps", "exact"])
@pytest.mark.parametrize("size", [4, 50])
def test_a_run_goes_on_from_its_own_overfull_state(method, size):
    grid = pc.Grid((0, 10), dx=0.5, dy=0.5)
    first = pc.Problem(CROWDED, grid, lambda x, y: 0.75 * (x < 8))
    run = pc.simulate(first, np.linspace(0, 10, 81), cells_per_site=size, seed=1)
    n = run.n[run.rho.max(axis=1).argmax()]
    assert n.sum(axis=1).max() * grid.dy > 1.01
    again = pc.Problem(CROWDED, grid, n)
    second = pc.simulate(again, [0, 3], cells_per_site=size, seed=2, method=method)
    assert np.array_equal(second.n[0], n) and second.stats["overfilled"] > 0


@pytest.mark.parametrize(
    "run",
    [
        pc.solve,
        pc.paper.solve,
        pc.grid_error,
        lambda problem, t: pc.lattice.MasterEquation(problem, cells_per_site=5),
        lambda problem, t: pc.simulate(problem, t, cells_per_site=10_000),
    ],
)
def test_an_overfull_start_that_chance_cannot_explain_is_refused(run):
    with pytest.raises(ValueError, match="At the start .* motility is -0.2"):
        run(pc.Problem(CROWDED, pc.Grid((0, 2), dx=1, dy=1), [[1.2], [0]]), 1)
