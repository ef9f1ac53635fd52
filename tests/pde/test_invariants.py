import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import random_problem
from sampling import sampled, size

import phenocore as pc


@sampled
@settings(max_examples=size(12, 100))
@given(st.integers(0, 10**6), st.booleans())
def test_random_models_stay_positive_under_capacity_and_conserved(seed, grows):
    problem, end, capacity = random_problem(seed, grows)
    solution = pc.solve(problem, np.linspace(0, end, 25))
    assert solution.n.min() >= 0 and solution.e.min() >= 0
    if capacity:
        assert (solution.rho + solution.e).max() <= capacity * (1 + 1e-10)
    if not grows:
        for amount in (solution.cell_number(), solution.e @ problem.grid.volumes):
            assert amount == pytest.approx(amount[0], rel=1e-10, abs=0)


@settings(max_examples=15)
@given(
    st.floats(-20, 20), st.floats(0, 0.05), st.sampled_from(["drift", "phenotype_drift"])
)
def test_a_drift_that_starts_at_zero_and_reverses(strength, diffusion, name):
    """The environment decays from 1, and so acts as a clock."""
    model = pc.Model(
        motility=diffusion,
        phenotype_diffusion=diffusion,
        environment_growth=-1,
        **{name: lambda y, rho, e: strength * (1 - e) * (e - 0.5)},
    )
    grid = pc.Grid((0, 1), dx=0.05, dy=0.05)
    problem = pc.Problem(model, grid, lambda x, y: (abs(x - 0.5) < 0.2) & (y > 0.7), e0=1)
    solution = pc.solve(problem, np.linspace(0, 3, 31))
    assert solution.n.min() >= 0
    assert solution.cell_number() == pytest.approx(0.4 * 0.3, rel=1e-10)


def test_a_drift_that_reverses_brings_the_cells_back():
    model = pc.Model(production=1, drift=lambda y, rho, e: np.sin(e))
    problem = pc.Problem(
        model, pc.Grid((-6, 4), dx=0.02, dy=1), lambda x, y: np.exp(-x * x)
    )
    solution = pc.solve(problem, [np.pi, 2 * np.pi])
    assert solution.rho @ solution.x / solution.rho.sum(1) == pytest.approx(
        [-2, 0], abs=2e-3
    )


def test_a_filling_population_never_passes_capacity():
    grid = pc.Grid((-0.125, 5.125), dx=0.25, dy=0.1)
    solution = pc.solve(
        pc.examples.go_or_grow(ecm=0.9, grid=grid), np.linspace(0, 300, 200)
    )
    assert (solution.rho + solution.e).max() <= 1 + 1e-10
    assert solution.rho[-1] == pytest.approx(1, abs=1e-6)


def test_cells_are_conserved_when_the_rates_are_extreme():
    model = pc.Model(motility=lambda y, rho, e: 1e6 * y, phenotype_diffusion=1e9, drift=1e3)
    problem = pc.Problem(model, pc.Grid((0, 1), dx=0.01, dy=0.0025), lambda x, y: x + y)
    assert pc.solve(problem, 1).cell_number() == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize(
    "idle",
    [
        lambda y, rho, e, t: 0.01 * (t > 1e4),
        lambda y, rho, e, x: 0.01 * rho * (x > 8),
        lambda y, rho, e: 0.01 * np.maximum(0.3 - rho, 0),
    ],
)
def test_a_diffusivity_that_is_merely_zero_is_not_taken_for_a_capacity(idle):
    model = pc.Model(
        motility=lambda y, rho, e: 0.002 * (1 - rho),
        drift=lambda y, rho, e: 1 - rho,
        phenotype_diffusion=idle,
    )
    grid = pc.Grid((0, 10), dx=0.5, dy=0.5)
    jam = pc.solve(pc.Problem(model, grid, lambda x, y: 1.8 * ((x < 5) == (y < 0.5))), 100)
    assert jam.rho.max() == pytest.approx(1, abs=1e-10)
    assert jam.cell_number() == pytest.approx(9, rel=1e-10)
