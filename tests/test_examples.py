"""The paper's nine panels, against a separate implementation converged in time."""

from functools import cache

import numpy as np
import pytest
from sampling import long_case

import phenocore as pc

ENDS = {None: 40, 0.05: 120, 0.45: 1000}
# example, its argument: front under midpoint sensing, under target, mean y at x = 0
TABLE = {
    ("range_expansion", None): (77.22, 77.22, 0.662),
    ("range_expansion", 0.05): (80.14, 80.14, 0.599),
    ("range_expansion", 0.45): (75.49, 75.49, 0.467),
    ("go_or_grow", "cell"): (9.584, 10.03, 0.419),
    ("go_or_grow", "ecm"): (9.394, 9.855, 0.582),
    ("go_or_grow", "space"): (9.478, 9.929, 0.419),
    ("t_cells", 0.1): (59.68, 59.97, 0.627),
    ("t_cells", 0.5): (12.36, 9.863, 0.202),
}


@cache
def panel(example, argument, sensing="target", **options):
    end = {"go_or_grow": 30, "t_cells": 50}.get(example) or ENDS[argument]
    return pc.solve(
        getattr(pc.examples, example)(argument, sensing=sensing), end, **options
    )


@pytest.mark.parametrize("key", TABLE, ids=str)
def test_fronts_and_phenotypes_match_the_table(key):
    midpoint, target, mean = TABLE[key]
    within = 0.01 if key[0] == "t_cells" else 0.003
    assert panel(*key, "midpoint").front_position() == pytest.approx(midpoint, rel=within)
    assert panel(*key).front_position() == pytest.approx(target, rel=within)
    assert panel(*key).mean_phenotype()[0, 0] == pytest.approx(mean, rel=within)


SLOW = [("t_cells", 0.1), ("t_cells", 1)]


@pytest.mark.parametrize(
    "key", [*(key for key in TABLE if key not in SLOW), *map(long_case, SLOW)], ids=str
)
def test_default_settings_are_within_a_thousandth_of_convergence(key):
    rough, fine = panel(*key), panel(*key, rtol=2e-5)
    assert np.abs(rough.n - fine.n).sum() < (1e-3 - 2e-5) * fine.n.sum()


@pytest.mark.parametrize(("sensing", "tumour"), [("midpoint", 0.9825), ("target", 0.9891)])
def test_fast_exhaustion_ends_in_extinction(sensing, tumour):
    solution = panel("t_cells", 1, sensing)
    assert solution.rho.max() < 1e-10
    assert solution.e[0, 0] == pytest.approx(tumour, abs=2e-4)
    assert solution.e[0, -1] == pytest.approx(1 / (1 + np.exp(-5)), abs=1e-5)


@pytest.mark.parametrize(("sensing", "front"), [("midpoint", 12.30), ("target", 9.81)])
def test_the_t_cell_front_with_200_bins(sensing, front):
    grid = pc.Grid((-0.05, 25.05), dx=0.1, dy=0.005)
    solution = pc.solve(pc.examples.t_cells(0.5, sensing=sensing, grid=grid), 50)
    assert solution.front_position() == pytest.approx(front, rel=0.003)


def test_labels_start_one_to_a_site_and_fill_any_grid():
    assert np.array_equal(pc.examples.range_expansion().n0, np.eye(1001, 50) * 50)
    other = pc.examples.range_expansion(grid=pc.Grid((0, 10), dx=0.25, dy=1 / 7))
    assert other.n0.sum(axis=1) / 7 == pytest.approx(1.0 * (other.grid.x < 5))


def test_capacity_only_changes_the_units():
    grid = pc.Grid((-0.125, 6.125), dx=0.25, dy=0.1)
    plain = pc.examples.t_cells(grid=grid)
    scaled = pc.examples.t_cells(
        capacity=8, tumour=4, k2=0.5 / 8, toxicity=10 / 8, grid=grid
    )
    assert pc.solve(scaled, 2).n == pytest.approx(8 * pc.solve(plain, 2).n)
