"""Division, death, sources, switching and mutation, against closed forms."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_general import general_problem
from sampling import sampled, size

import phenocore as pc

SITE = pc.Grid((0, 1), dx=1, dy=1)
TWO_STATES = pc.Grid((0, 1), (-0.5, 1.5), dx=1, dy=1)


def test_division_death_and_growth_add_up():
    model = pc.Model(division=3, death=lambda y, rho, e: 2 * rho, growth=-1)
    run = pc.solve(pc.Problem(model, SITE, 0.1), [1, 2], rtol=1e-6)
    assert run.rho[:, 0] == pytest.approx(1 / (1 + 9 * np.exp(-2 * run.t)), rel=1e-5)


@pytest.mark.parametrize("geometry", ["line", "disc", "sphere"])
def test_an_empty_start_is_filled_by_a_source(geometry):
    model = pc.Model(motility=1, death=2, source=lambda y, rho, e, x: y * (x > 9))
    grid = pc.Grid((0, 10), dx=0.1, dy=0.5, geometry=geometry)
    run, supply = (
        pc.solve(pc.Problem(model, grid, 0), [0.1, 3]),
        grid.volumes[-10:].sum() / 2,
    )
    assert run.cell_number() == pytest.approx(
        supply * (1 - np.exp(-2 * run.t)) / 2, rel=1e-3
    )


@pytest.mark.parametrize("power", [0, 1, 2, 5])
def test_a_source_may_start_late_and_gently(power):
    model = pc.Model(source=lambda y, rho, e, t: (t - 1) ** power * (t > 1))
    run = pc.solve(pc.Problem(model, SITE, 0), [0.9, 2])
    assert run.rho[:, 0] == pytest.approx([0, 1 / (power + 1)], rel=2e-3)


@pytest.mark.parametrize("pace", [1, 1e8])
def test_two_states_relax_at_the_sum_of_their_rates(pace):
    model = pc.Model(switching=lambda y, rho, e, to: pace * np.where(to > y, 1, 3))
    run = pc.solve(pc.Problem(model, TWO_STATES, [[1, 0]]), [0.3 / pace, 10], rtol=1e-5)
    assert run.n[:, 0, 1] == pytest.approx((1 - np.exp(-4 * pace * run.t)) / 4, rel=1e-4)
    assert run.cell_number() == pytest.approx(1, rel=1e-12)
    # The departure is followed down to round-off: 30 e-folds, at about 15 steps to each.
    assert run.stats["steps"] < 600


@pytest.mark.parametrize(
    ("terms", "growth", "mixing"),
    [
        ({"switching": lambda y, rho, e, to: 3 * to**2}, 0, 1),
        ({"division": 2, "mutation": 0.25, "offspring": lambda y, to: to**2}, 2, 1),
    ],
)
def test_jumps_converge_at_second_order(terms, growth, mixing):
    """A cell that has jumped is at 3y², wherever it came from."""

    def error(bins):
        grid = pc.Grid((0, 1), dx=1, dy=1 / bins)
        run = pc.solve(pc.Problem(pc.Model(**terms), grid, 1), 1, rtol=1e-8)
        exact = np.exp(-mixing) + (1 - np.exp(-mixing)) * 3 * grid.y**2
        return np.abs(run.n[0, 0] - np.exp(growth) * exact).max()

    assert np.log2(error(10) / error(20)) == pytest.approx(2, abs=0.15)


def test_a_phenotype_that_never_divides_needs_no_offspring():
    model = pc.Model(division=lambda y, rho, e: y, offspring=lambda y, to: to < y)
    run = pc.solve(pc.Problem(model, TWO_STATES, [[0, 1]]), 1, rtol=1e-6)
    assert run.n[0, 0] == pytest.approx([2 * (1 - np.exp(-1)), np.exp(-1)], rel=1e-5)


@sampled
@settings(max_examples=size(8, 50))
@given(st.integers(0, 10**6), st.booleans())
def test_random_models_stay_positive_and_conserved(seed, grows):
    problem, end = general_problem(seed, grows)
    run = pc.solve(problem, np.linspace(0, end, 12))
    assert min(run.n.min(), run.e.min(), *(c.min() for c in run.fields.values())) >= 0
    if not grows:
        assert run.cell_number() == pytest.approx(run.cell_number()[0], rel=1e-10, abs=0)


def test_a_fixed_jump_rule_is_called_and_stored_once():
    calls = []

    def kernel(y, to):
        calls.append(1)
        return np.exp(-50 * (to - y) ** 2)

    model = pc.Model(
        switching=lambda y, rho, e, to: 100 * kernel(y, to),
        division=lambda y, rho, e: 1 / (1 + rho),
        offspring=kernel,
    )
    grid = pc.Grid((0, 200), dx=1, dy=1 / 400)
    pc.solve(pc.Problem(model, SITE, 1), 1)  # compile
    tracemalloc.start()
    problem = pc.Problem(model, grid, lambda x, y: y * (1 + x / 200))
    calls.clear()
    pc.solve(problem, 1, rtol=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(calls) == 2
    assert peak < 8 * 200 * 400**2 / 4  # a quarter of one matrix for each site
