"""Births, deaths, jumps, sources and fields on the lattice."""

from dataclasses import replace

import numpy as np
import published
import pytest
from sampling import sampled, size
from scipy import stats

import phenocore as pc

both = pytest.mark.parametrize("method", ["steps", "exact"])
REPLICATES = pc.Grid((0, 3000), dx=1, dy=1)  # sites that exchange nothing
TWO_STATES = pc.Grid((0, 1), (-0.5, 1.5), dx=1, dy=1)


@both
@pytest.mark.parametrize(("birth", "death"), [(1, 0), (3, 2), (2, 2)])
def test_turnover_adds_the_noise_of_the_linear_birth_death_process(method, birth, death):
    problem = pc.Problem(pc.Model(division=birth, death=death), REPLICATES, 1)
    heads = 10 * pc.simulate(problem, 1, cells_per_site=10, seed=1, method=method).rho[0]
    r = birth - death
    mean, variance = (
        10 * np.exp(r),
        10 * (birth + death) * (np.exp(r) * np.expm1(r) / r if r else 1),
    )
    assert abs(heads.mean() - mean) < 4 * stats.sem(heads)
    assert abs(heads.var() - variance) < 4 * stats.sem((heads - mean) ** 2)


@both
def test_arrivals_in_an_empty_dish_are_poisson(method):
    model = pc.Model(source=lambda y, rho, e: 2 * y, death=1)
    problem = pc.Problem(model, replace(REPLICATES, dy=0.5), 0)
    heads = 5 * pc.simulate(problem, 1, cells_per_site=10, seed=2, method=method).n[0]
    mean = np.array([2.5, 7.5]) * (1 - np.exp(-1))
    assert (np.abs(heads.mean(0) - mean) < 4 * stats.sem(heads)).all()
    assert (np.abs(heads.var(0) - mean) < 4 * stats.sem((heads - mean) ** 2)).all()


def test_each_daughter_mutates_on_her_own():
    model = pc.Model(
        division=lambda y, rho, e: 2 * (rho < 1.5), offspring=lambda y, to: to, mutation=0.3
    )
    master = pc.lattice.MasterEquation(
        pc.Problem(model, TWO_STATES, [[1, 0]]), 1, max_per_site=2
    )
    mutants, p = master.cells[1:, 0, 1], master.distribution(1)[0, 1:]
    assert p == pytest.approx((1 - np.exp(-2)) * stats.binom.pmf(mutants, 2, 0.3))


@sampled
@both
def test_jumps_follow_the_master_equation(method):
    model = pc.Model(
        division=lambda y, rho, e: 3 * y * np.maximum(1 - rho, 0),
        death=lambda y, rho, e: rho * (1 - y),
        growth=lambda y, rho, e: np.maximum(1 - rho, 0) / 2,
        source=lambda y, rho, e: y * np.maximum(1 - rho, 0),
        offspring=lambda y, to, rho: 0.1 + (to < y) * rho,
        mutation=lambda y, rho, e: y,
        switching=lambda y, rho, e, to: 2 * to * rho,
        degradation=lambda y, n: y * n,
    )
    site = pc.Grid((0, 1), dx=1, dy=1 / 3)
    master = pc.lattice.MasterEquation(pc.Problem(model, site, [[0.75, 0, 0.75]], 0.25), 4)
    problem = pc.Problem(
        model, replace(site, x_range=(0, 4000)), [[0.75, 0, 0.75]] * 4000, 0.25
    )
    step = size(0.005, None) if method == "steps" else None
    run = pc.simulate(problem, 1, cells_per_site=4, seed=3, method=method, step=step)
    cells, elements = np.rint(run.n[0] * 4 / 3), np.rint(run.e[0] * 4)
    observed = ((cells == master.cells).all(axis=2) & (elements == master.environment)).sum(
        axis=1
    )
    expected = 4000 * master.distribution(1)[0]
    common = expected > 10
    pooled = [np.append(a[common], 4000 - a[common].sum()) for a in (observed, expected)]
    assert common.sum() > 30 and stats.chisquare(*pooled).pvalue > 1e-3


def coarse(make, end, dx, **options):
    problem, _ = make(**options)
    grid = replace(problem.grid, dx=dx) if dx else problem.grid
    every = slice(None, None, round(grid.dx / problem.grid.dx))
    return pc.Problem(problem.model, grid, problem.n0[every], problem.e0[every]), end


@pytest.mark.parametrize(
    ("problem", "end"),
    [
        coarse(published.gradient, 2, None, step=0.5, length=6),
        coarse(published.dose, 22, None),
        coarse(published.haptotaxis, 0.5, 0.1),
        coarse(published.spheroid, 12, None, geometry="line", step=0.1),
        coarse(published.mutation, 3, None),
        coarse(published.cell_cycle, 20, 0.05, geometry="line"),
    ],
    ids=[make.__name__ for make in published.ALL],
)
def test_many_cells_follow_the_equation(problem, end):
    """What is left is the error of the fixed steps, and the lattice's central drift."""
    if problem.grid.shape[1] > 100:  # the far tails die so fast that they need tiny steps
        grid = pc.Grid(problem.grid.x_range, (-1, 2), dx=problem.grid.dx, dy=0.1)
        problem = pc.Problem(problem.model, grid, 1)
    cells, limit = (
        pc.simulate(problem, end, cells_per_site=1e9, seed=0),
        pc.solve(problem, end),
    )
    pairs = [(cells.n, limit.n), (cells.e, limit.e)]
    for ours, theirs in pairs + [(cells.fields[k], c) for k, c in limit.fields.items()]:
        assert np.abs(ours - theirs).sum() <= 0.01 * theirs.sum()


@both
def test_a_dict_of_pulls_is_the_same_as_the_plain_form(method):
    grid = pc.Grid((0, 2), dx=0.5, dy=0.5)
    plain, named = (
        pc.simulate(
            pc.Problem(pc.Model(**terms), grid, lambda x, y: x, lambda x: x),
            1,
            cells_per_site=20,
            seed=0,
            method=method,
        )
        for terms in (
            {"taxis": -1, "pressure": 2},
            {"pressure": {"e": 1}, "taxis": {"rho": -2}},
        )
    )
    assert np.array_equal(plain.n, named.n) and plain.stats["events"] > 0


@pytest.mark.parametrize(
    ("terms", "what"),
    [
        ({"death": lambda y, rho, e, t: t}, "t in death"),
        ({"growth": lambda y, rho, e, x: x}, "x in growth"),
        ({"totals": {"P": 1}}, "the total 'P'"),
        ({"fields": {"c": pc.Field()}}, "the field 'c'"),
    ],
)
def test_what_needs_steps_says_so(terms, what):
    problem = pc.Problem(pc.Model(**terms), TWO_STATES, 1)
    with pytest.raises(ValueError, match=f'{what}: .*"steps"'):
        pc.simulate(problem, 1, cells_per_site=2, method="exact")
    with pytest.raises(ValueError, match=f'{what}: .*"steps"'):
        pc.lattice.MasterEquation(problem, 2)
    if "totals" not in terms:
        with pytest.raises(ValueError, match="The paper's scheme has no"):
            pc.paper.solve(problem, 1)


def test_rates_lists_the_new_events():
    model = pc.Model(
        division=lambda y, rho, e, c: c,
        death=lambda y, rho, e, t, P: t * P,
        growth=-1,
        source=2,
        switching=lambda y, rho, e, to: 3 * to,
        offspring=lambda y, to: to,
        mutation=0.25,
        totals={"P": lambda y: y},
        fields={"c": pc.Field()},
    )
    rates = pc.lattice.Rates(model, TWO_STATES, 10)([[2, 5]], t=4, fields={"c": 7})
    assert [
        rates[k][0].tolist() for k in ("divide", "die", "arrive", "switch", "daughters")
    ] == [
        [7, 7],
        [3, 3],
        [20, 20],
        [[0, 3], [0, 0]],
        [[0.75, 0.25], [0, 1]],
    ]


@pytest.mark.parametrize(
    "terms",
    [
        {"source": lambda y, rho, e, c: c, "fields": {"c": pc.Field(0, lambda c: -c)}},
        {"source": lambda y, rho, e: np.maximum(1 - rho, 0)},
        {"source": lambda y, rho, e, t: np.exp(-t)},
    ],
)
def test_the_step_follows_rates_that_change_early_in_a_long_run(terms):
    starts = dict.fromkeys(terms.get("fields", ()), 1)
    problem = pc.Problem(pc.Model(**terms), pc.Grid((0, 1), dx=1, dy=1), 0, fields=starts)
    run = pc.simulate(problem, 3000, cells_per_site=1e8, seed=1)
    assert run.rho.item() == pytest.approx(1, rel=0.015)  # half of 1% to 2% a step
    assert run.stats["steps"] < 2000


@pytest.mark.parametrize("method", ["steps", "exact"])
def test_a_switch_that_would_be_negative_only_at_a_fuller_site_overfills_nothing(method):
    model = pc.Model(switching=lambda y, rho, e, to: 1 - rho + 0 * to)
    problem = pc.Problem(model, pc.Grid((0, 1), dx=1, dy=0.5), 0.6)
    run = pc.simulate(problem, 5, cells_per_site=10, seed=1, method=method)
    assert run.stats["events"] > 0 and run.stats["overfilled"] == 0
