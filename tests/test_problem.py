import numpy as np
import pytest

import phenocore as pc

GRID = pc.Grid((0, 3), dx=1, dy=0.5)


def test_a_function_an_array_and_a_number_give_the_same_start():
    for n0 in (2, np.full((3, 2), 2), lambda x, y: 2, lambda x, y: 2 + 0 * x):
        assert np.array_equal(pc.Problem(pc.Model(), GRID, n0).n0, np.full((3, 2), 2.0))


def test_the_start_is_a_copy_that_cannot_be_changed():
    n0 = np.ones((3, 2))
    problem = pc.Problem(pc.Model(), GRID, n0)
    n0[:] = 5
    assert problem.n0.max() == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.n0[0] = 2


def test_a_start_at_capacity_to_round_off_is_accepted():
    model = pc.Model(motility=lambda y, rho, e: 1 - rho)
    solution = pc.solve(pc.Problem(model, GRID, n0=1 + 4e-16), 10)
    assert solution.rho == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"n0": np.ones((2, 3))}, ValueError, "n0 has shape.*transposed"),
        ({"n0": np.ones(2)}, ValueError, "n0 has shape"),
        ({"n0": -1}, ValueError, "n0 has negative values"),
        ({"n0": lambda x, y: np.log(-x)}, ValueError, "n0 holds NaN"),
        ({"n0": lambda x: x}, TypeError, r"n0 must be a function of \(x, y\)"),
        ({"e0": [1, 2]}, ValueError, "e0 has shape"),
        ({"e0": "high"}, TypeError, "e0 must hold real numbers"),
        ({"model": GRID}, TypeError, "model must be a phenocore.Model"),
    ],
)
def test_a_bad_start_is_named(change, error, message):
    with pytest.raises(error, match=message):
        pc.Problem(**{"model": pc.Model(), "grid": GRID, "n0": 1} | change)
