import numpy as np
import pytest
from sampling import long_case
from scipy.linalg import eigvalsh_tridiagonal
from scipy.optimize import minimize_scalar

import phenocore as pc

BINS = pc.Grid((0, 1), dx=1, dy=0.005)
TOADS = pc.Model(
    motility=lambda y, rho, e: y, phenotype_diffusion=1, growth=lambda y, rho, e: 1 - rho
)


@pytest.mark.parametrize(
    ("rule", "speed"), [("cell", 0.4935), ("ecm", 0.5), ("space", 0.5)]
)
def test_go_or_grow(rule, speed):
    problem = pc.examples.go_or_grow(rule)
    assert pc.spreading_speed(problem.model, problem.grid, e=0.5) == pytest.approx(
        speed, abs=1e-4
    )


def test_cane_toads():
    grid = pc.Grid((0, 1), (1, 10), dx=1, dy=0.02)
    assert pc.spreading_speed(TOADS, grid) == pytest.approx(5.6263, abs=1e-4)


def test_a_trade_off_that_balances_exactly():
    model = pc.Model(
        motility=lambda y, rho, e: y / 2,
        phenotype_diffusion=0.0025,
        growth=lambda y, rho, e: 2 * (1 - y) - 20 * rho,
    )
    assert pc.spreading_speed(model, BINS) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("d", "r", "v"), [(1, 1, 0.5), (1e6, 1e-9, 0), (1, 1, 3), (0, 1, -2), (0, 1, 0)]
)
def test_the_fisher_speed_less_the_drift_in_any_units(d, r, v):
    model = pc.Model(motility=d, growth=r, drift=v)
    assert pc.spreading_speed(model, BINS) == pytest.approx(
        2 * np.sqrt(d * r) - v, rel=1e-8
    )


@pytest.mark.parametrize("switching", [0, 1])
def test_one_bin(switching):
    model = pc.Model(motility=2, growth=8, drift=1, switching=switching)
    assert pc.spreading_speed(model, pc.Grid((0, 1), dx=1, dy=1)) == pytest.approx(7, 1e-10)


@pytest.mark.parametrize("bins", [2, 50, 1000])
def test_a_strong_drift_in_phenotype_costs_no_accuracy(bins):
    """Cells go down 19 times as often as up, so the matrix is far from normal."""
    grid, up, down = pc.Grid((0, 1), dx=1, dy=1 / bins), 0.1, 1.9
    model = pc.Model(
        motility=lambda y, rho, e: y,
        growth=lambda y, rho, e: 1 + 2 * y,
        phenotype_diffusion=(up + down) / 2 * grid.dy**2,
        phenotype_drift=(down - up) * grid.dy,
    )
    leaving = np.r_[up, np.full(bins - 2, up + down), down]

    def speed(q):
        diagonal = 1 + 2 * grid.y + q**2 * grid.y - leaving
        return eigvalsh_tridiagonal(diagonal, np.full(bins - 1, (up * down) ** 0.5))[-1] / q

    expected = minimize_scalar(speed, bounds=(0.1, 10), options={"xatol": 1e-7}).fun
    assert pc.spreading_speed(model, grid) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("problem", "e", "end"),
    [
        (
            pc.Problem(
                TOADS,
                pc.Grid((0, 1300), (1, 10), dx=0.25, dy=0.5),
                lambda x, y: (x < 5) / 9,
            ),
            0,
            200,
        ),
        long_case(
            pc.examples.go_or_grow(grid=pc.Grid((-0.05, 430.05), dx=0.1, dy=0.1)), 0.5, 800
        ),
    ],
)
def test_long_simulations_approach_it_from_below(problem, e, end):
    measured = pc.solve(problem, [0.8 * end, end]).front_speed()
    assert 0.99 < measured / pc.spreading_speed(problem.model, problem.grid, e) < 1.002


@pytest.mark.parametrize(
    "model",
    [pc.examples.range_expansion(0.1).model, pc.Model(motility=1, phenotype_diffusion=1)],
)
def test_no_number_is_given_where_the_empty_state_does_not_grow(model):
    with pytest.raises(ValueError, match="does not grow"):
        pc.spreading_speed(model, BINS)


def test_the_speed_with_births_fields_and_totals():
    model = pc.Model(
        motility=lambda y, rho, e, P: 2 - P,
        division=lambda y, rho, e, food: food,
        death=1,
        totals={"P": 1},
        fields={"food": pc.Field(1, lambda food, P: 3 - food - P * food)},
    )
    site = pc.Grid((0, 1), dx=1, dy=0.5)
    assert pc.spreading_speed(model, site, fields={"food": 3}) == pytest.approx(4)
    with pytest.raises(ValueError, match="division reads 'food'.* fields="):
        pc.spreading_speed(model, site)
    with pytest.raises(ValueError, match="'food' is not at rest at 2"):
        pc.spreading_speed(model, site, fields={"food": 2})


def test_the_speed_with_jumps_is_that_of_a_long_run():
    model = pc.Model(
        motility=lambda y, rho, e: y,
        division=lambda y, rho, e: 2 - y,
        death=lambda y, rho, e: 2 * rho,
        offspring=lambda y, to: to**2,
        mutation=0.2,
        switching=lambda y, rho, e, to: 3 * (to < y),
        phenotype_diffusion=0.02,
    )
    grid = pc.Grid((0, 200), dx=0.2, dy=0.25)
    run = pc.solve(pc.Problem(model, grid, lambda x, y: x < 2), [100, 110])
    assert 0.985 < run.front_speed() / pc.spreading_speed(model, grid) < 1.005


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"death": lambda y, rho, e, x: x}, "death reads x"),
        ({"death": lambda y, rho, e, t: t}, "death reads t"),
        ({"source": 1}, "With a source"),
        (
            {"taxis": {"c": 1}, "fields": {"c": pc.Field(0, lambda x: x)}},
            "field 'c' reads x",
        ),
    ],
)
def test_what_has_no_constant_far_field_is_refused(terms, message):
    with pytest.raises(ValueError, match=message):
        pc.spreading_speed(
            pc.Model(motility=1, growth=1, **terms), pc.Grid((0, 1), dx=1, dy=1)
        )
