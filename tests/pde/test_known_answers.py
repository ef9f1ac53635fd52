import numpy as np
import pytest

import phenocore as pc

FISHER = pc.Model(motility=1, growth=lambda y, rho, e: 1 - rho)


def invasion(model, length, dx=0.1):
    return pc.Problem(model, pc.Grid((0, length), dx=dx, dy=1), lambda x, y: x < 10)


def test_a_long_pulled_front_approaches_speed_two_as_bramson_says():
    solution = pc.solve(invasion(FISHER, 1100), [90, 110, 490, 510], rtol=1e-4)
    speeds = np.diff(solution.front_position())[::2] / 20
    grid_bias = 0.1**2 / 12  # the lattice's own dispersion relation
    assert speeds == pytest.approx(2 - 3 / (2 * np.array([100, 500])) + grid_bias, abs=3e-3)
    assert pc.solve(invasion(FISHER, 1100), [490, 510]).front_speed() == pytest.approx(
        2, rel=3e-3
    )


@pytest.mark.parametrize("threshold", [0.05, 0.3, 0.45])
def test_an_allee_front_has_the_exact_speed_and_shape(threshold):
    model = pc.Model(motility=1, growth=lambda y, rho, e: (1 - rho) * (rho - threshold))
    solution = pc.solve(invasion(model, 100), [80, 100], rtol=1e-5)
    assert solution.front_speed() == pytest.approx(
        (1 - 2 * threshold) / np.sqrt(2), rel=1e-3
    )
    z = solution.x - solution.front_position()[-1]
    assert solution.rho[-1] == pytest.approx(1 / (1 + np.exp(z / np.sqrt(2))), abs=1e-3)


def test_empty_space_stays_empty_although_it_is_unstable():
    solution = pc.solve(invasion(FISHER, 400), 100)
    assert solution.rho[0, solution.x > 300].max() < 1e-40  # the heat kernel's bound
    immobile = pc.solve(invasion(pc.Model(growth=FISHER.growth), 20), 1000)
    assert not immobile.rho[0, immobile.x > 10].any()


def test_a_tiny_distant_seed_grows_on_time():
    grid = pc.Grid((0, 200), dx=1, dy=1)
    problem = pc.Problem(
        pc.Model(growth=FISHER.growth),
        grid,
        lambda x, y: np.where(x < 5, 1, 1e-20 * (x > 190)),
    )
    assert pc.solve(problem, np.log(1e20)).rho[0, -1] == pytest.approx(0.5, rel=5e-3)


def test_one_phenotype_under_volume_filling_diffuses_linearly():
    crowded = pc.Model(motility=lambda y, rho, e: 1 - rho)
    free, filling = (
        pc.solve(invasion(m, 20), 3, rtol=1e-6) for m in (pc.Model(motility=1), crowded)
    )
    assert filling.rho == pytest.approx(free.rho, abs=1e-5)


@pytest.mark.parametrize("v", [-3, 2])
def test_drift_and_diffusion_between_walls_settle_to_an_exponential(v):
    model = pc.Model(motility=1, drift=-v, phenotype_diffusion=0.5, phenotype_drift=v)
    grid = pc.Grid((0, 1), (2, 3), dx=0.01, dy=0.005)
    exact = np.exp(v * grid.x[:, None] - v * grid.y / 0.5)
    solution = pc.solve(pc.Problem(model, grid, 1), 20)
    assert solution.n[0] == pytest.approx(exact / exact.mean(), rel=1e-3)


def test_taxis_settles_to_the_boltzmann_profile():
    grid = pc.Grid((0, 1), dx=0.005, dy=1)
    problem = pc.Problem(
        pc.Model(motility=0.5, taxis=1.5), grid, 1, lambda x: np.sin(3 * x)
    )
    exact = np.exp(1.5 * problem.e0 / 0.5)
    assert pc.solve(problem, 50).rho[0] == pytest.approx(exact / exact.mean(), rel=1e-3)


@pytest.mark.parametrize(("geometry", "d"), [("line", 1), ("sphere", 3)])
@pytest.mark.parametrize(("m", "pressure"), [(2, 2), (3, lambda y, rho, e: 3 * rho)])
def test_pressure_gives_the_barenblatt_solution(geometry, d, m, pressure):
    a = d / (d * (m - 1) + 2)

    def barenblatt(x, t):
        inside = 1 - a * (m - 1) / (2 * m * d) * x**2 / t ** (2 * a / d)
        return t**-a * np.maximum(inside, 0) ** (1 / (m - 1))

    grid = pc.Grid((0, 8), dx=0.02, dy=0.5, geometry=geometry)
    problem = pc.Problem(pc.Model(pressure=pressure), grid, lambda x, y: barenblatt(x, 1))
    exact = barenblatt(grid.x, 4)
    assert np.abs(pc.solve(problem, 3).rho[0] - exact).sum() < 2e-3 * exact.sum()


def test_far_sites_may_be_left_out_without_changing_the_answer():
    """A speck of environment at the far wall forces every site to be computed."""
    short = pc.examples.t_cells(0.2, grid=pc.Grid((-0.125, 60.125), dx=0.25, dy=0.1))
    whole = pc.Problem(
        short.model, short.grid, short.n0, short.e0 + 1e-15 * (short.grid.x > 59)
    )
    a, b = (pc.solve(problem, [1, 20], rtol=1e-5) for problem in (short, whole))
    assert not a.n[0, -1].any()
    assert a.n == pytest.approx(b.n, abs=1e-4)
    assert a.e == pytest.approx(b.e, abs=1e-4)


def test_output_times_are_exact_and_do_not_alter_the_run():
    problem, times = invasion(FISHER, 30), [0, 1e-9, 0.1 + 0.2, 5]
    many, one = pc.solve(problem, times), pc.solve(problem, 5)
    assert many.t.tolist() == times
    assert np.array_equal(many.n[0], problem.n0)
    assert np.array_equal(many.n[-1], one.n[0])


def test_a_faint_ripple_grows_as_linear_theory_says():
    model = pc.Model(
        motility=1,
        taxis=2.2,
        production=lambda y, n: n,
        environment_motility=1,
        environment_growth=-1,
    )
    grid = pc.Grid((0, np.pi), dx=np.pi / 40, dy=1)
    solution = pc.solve(
        pc.Problem(model, grid, lambda x, y: 1 + 0.01 * np.cos(x), 1), [5, 25]
    )
    before, after = np.ptp(solution.rho, axis=1)
    rate = np.roots([1, 3, 2 - 2.2]).max()
    assert np.log(after / before) / 20 == pytest.approx(rate, rel=0.02)
    assert solution.stats["steps"] < 100
