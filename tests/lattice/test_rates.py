import numpy as np
import pytest
from engine import rate_at_start
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import phenocore as pc
from phenocore.lattice import Rates, head_counts, rounding

GRID = pc.Grid((0, 1.5), dx=0.5, dy=0.5)
CELLS, ELEMENTS = np.array([[2, 2], [1, 0], [0, 6]]), np.array([0, 5, 2])


@pytest.mark.parametrize(
    ("sensing", "room"), [("target", 0.4), ("midpoint", 0.5), ("origin", 0.6)]
)
def test_the_sensing_rule_picks_the_site(sensing, room):
    model = pc.Model(motility=lambda y, rho, e: 1 - rho - e, sensing=sensing)
    rates = Rates(model, GRID, 10)(CELLS, ELEMENTS)
    assert rates["right"][0] == pytest.approx(room / 0.25)
    assert not rates["left"][0].any() and not rates["right"][-1].any()


def test_positive_drifts_favour_lower_x_and_y():
    model = pc.Model(motility=1, drift=1, phenotype_diffusion=2, phenotype_drift=3)
    rates = Rates(model, GRID, 10)(CELLS)
    assert (rates["left"][1, 0], rates["right"][1, 0]) == (4 + 1, 4 - 1)
    assert rates["down"][0].tolist() == [0, 8 + 3] and rates["up"][0].tolist() == [8 - 3, 0]


def test_a_strong_drift_keeps_its_velocity_and_no_negative_rate():
    rates = Rates(pc.Model(motility=0.01, drift=-3), GRID, 10)(CELLS)
    assert (rates["left"][1, 0], rates["right"][1, 0]) == (0, 3 / 0.5)


def test_births_deaths_and_exchange():
    model = pc.Model(
        growth=lambda y, rho, e: y - rho,
        degradation=lambda y, n: y * n,
        production=lambda y, n: 3 * n,
        environment_growth=lambda rho, e: e - 0.3,
    )
    rates = Rates(model, GRID, 10)(CELLS, ELEMENTS)
    assert rates["divide"][0] == pytest.approx([0, 0.35])
    assert rates["die"][0] == pytest.approx([0.15, 0])
    assert rates["degrade"] == pytest.approx(CELLS @ GRID.y / 10)
    assert rates["produce"] == pytest.approx(3 * CELLS.sum(axis=1))
    assert rates["environment_divide"] == pytest.approx([0, 0.2, 0])
    assert rates["environment_die"] == pytest.approx([0.3, 0, 0.1])


@pytest.mark.parametrize("sensing", ["target", "midpoint", "origin"])
def test_the_mean_field_of_the_rates_is_the_solvers_diffusion_exactly(sensing):
    model = pc.Model(
        motility=lambda y, rho, e: y * (1 - rho - e),
        phenotype_diffusion=lambda y, rho, e: y + rho,
        sensing=sensing,
    )
    problem = pc.Problem(model, GRID, CELLS / 5, ELEMENTS / 10)
    flow = {
        k: r * problem.n0
        for k, r in Rates(model, GRID, 10)(CELLS, ELEMENTS).items()
        if r.ndim == 2
    }
    expected = sum(
        np.roll(flow[name], step, axis) - flow[name]
        for name, step, axis in (
            ("left", -1, 0),
            ("right", 1, 0),
            ("up", 1, 1),
            ("down", -1, 1),
        )
    )
    assert rate_at_start(problem)[:, :-1] == pytest.approx(expected, abs=1e-13)


def test_rounding_keeps_thinly_spread_cells_and_the_capacity():
    problem = pc.Problem(pc.Model(), pc.Grid((0, 2), dx=1, dy=0.02), n0=0.5, e0=0.5)
    cells, elements = head_counts(problem, 21)
    assert (cells.sum(axis=1) + elements).tolist() == [21, 21]
    assert cells.sum() == elements.sum() == 21
    assert cells.max() == 1


def test_a_start_that_rounds_away_is_reported():
    with pytest.raises(ValueError, match="rounds to no cells. Raise cells_per_site"):
        head_counts(pc.Problem(pc.Model(), GRID, n0=0.01), 10)
    with pytest.warns(RuntimeWarning, match="n0 is 1.8 in all, but rounds to 2"):
        head_counts(pc.Problem(pc.Model(), GRID, n0=0.06), 10)


@pytest.mark.parametrize("seed", range(20))
def test_rounding_keeps_every_running_total(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 3, 200]), rng.choice([1, 2, 30])
    exact = rng.choice([rng.random(shape), np.ones(shape)]) * 10 ** rng.uniform(
        -3, 2, shape[1]
    )
    exact *= rng.random(shape) < 0.8
    exact[0, 0] = 30
    grid = pc.Grid((0, shape[0]), (0, shape[1]), dx=1, dy=1)
    cells, _ = head_counts(pc.Problem(pc.Model(), grid, exact), 1)
    assert cells.min() >= 0 and not cells[exact == 0].any()
    errors = cells - exact
    totals = [
        errors.cumsum(0),
        errors.cumsum(1),
        errors.sum(0).cumsum(),
        errors.sum(1).cumsum(),
    ]
    assert max(np.abs(total).max() for total in [errors, *totals]) < 1 + 1e-4


def test_a_clone_of_a_cell_or_two_is_rounded_to_the_nearest():
    grid = pc.Grid((0, 40), (0, 2), dx=1, dy=1)
    for cells in [0.3, 0.6, 0.95, 1.3, 1.95]:
        problem = pc.Problem(pc.Model(), grid, np.tile([0.5, cells / 4000], (40, 1)))
        assert pc.lattice.head_counts(problem, 100)[0][:, 1].sum() == round(cells)


def test_a_rare_phenotype_keeps_its_number_and_place_in_a_full_dish():
    grid = pc.Grid((0, 1000), dx=1, dy=0.5)
    rare = 0.002 * (grid.x > 500)
    model = pc.Model(motility=lambda y, rho, e: 1 - rho)
    problem = pc.Problem(model, grid, 2 * np.transpose([1 - rare, rare]))
    cells, _ = head_counts(problem, 100)
    assert cells[:, 1].reshape(10, -1).sum(axis=1).tolist() == [0] * 5 + [20] * 5
    assert set(cells.sum(axis=1)) == {100}


def test_a_capacity_that_is_no_whole_number_is_not_passed():
    model = pc.Model(motility=lambda y, rho, e: 0.75 - rho - e)
    problem = pc.Problem(model, pc.Grid((0, 50), dx=1, dy=0.25), 0.5, 0.25)
    cells, elements = head_counts(problem, 61)
    assert set(cells.sum(axis=1) + elements) == {45}


def test_no_cell_is_put_far_out_in_a_tail():
    grid = pc.Grid((0, 100), dx=1, dy=0.1)
    for size in range(20, 40):
        problem = pc.Problem(pc.Model(), grid, lambda x, y: np.exp(-x / 2))
        assert not head_counts(problem, size)[0][20:].any()


def ups_and_downs_by_scipy(pairs, shortfalls):
    size = shortfalls.size
    links = (np.concatenate(pairs), np.concatenate(pairs[::-1]) + size)
    graph = coo_array((np.ones(pairs.size), links), shape=(2 * size, 2 * size))
    groups = connected_components(graph, directed=False)[1]
    gains = np.bincount(groups, np.r_[shortfalls, -shortfalls]).round(3)
    up, down = groups.reshape(2, size)
    return np.where(gains[up] == 0, np.where(up < down, 1, -1), np.sign(gains[up])).astype(
        int
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (30, 20), (2000, 2), (2, 2000)])
def test_rounding_finds_the_groups_that_scipy_does(shape, monkeypatch):
    """A seed repeats in a later release only if its start is rounded in the same way."""
    rng = np.random.default_rng(1)
    tables = [rng.random(shape), rng.integers(9, size=shape) / 4, np.full(shape, 1 / 3)]
    found = [rounding.round_table(table) for table in tables]
    monkeypatch.setattr(rounding, "_ups_and_downs", ups_and_downs_by_scipy)
    assert np.array_equal(found, [rounding.round_table(table) for table in tables])
