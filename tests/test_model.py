import math

import numpy as np
import pytest

import phenocore as pc

GRID = pc.Grid((0, 1), dx=0.25, dy=0.25)


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ({"motility": -1}, ValueError, "motility is negative"),
        ({"growth": np.nan}, ValueError, "growth must be finite"),
        (
            {"growth": "1 - rho"},
            TypeError,
            r"growth must be a number or a function of \(y,",
        ),
        ({"growth": np.ones(4)}, TypeError, "growth must be a number or a function"),
        ({"sensing": "ahead"}, ValueError, "sensing must be one of"),
        (
            {"growth": lambda rho: 1 - rho},
            TypeError,
            r"growth must be a function of \(y, rho",
        ),
        ({"degradation": lambda y, rho, e: y}, TypeError, r"degradation .* of \(y, n\)"),
        ({"growth": lambda rho, y, e: y}, TypeError, "growth .* in that order"),
        ({"degradation": np.sqrt}, TypeError, "degradation .* wrap np.sqrt"),
        ({"growth": lambda y, rho, e: math.exp(y)}, TypeError, "growth .* np.exp"),
        ({"drift": lambda y, rho, e: 1 if y > 0.5 else 0}, TypeError, "drift .* np.where"),
        ({"growth": lambda y, rho, e: None}, TypeError, "growth must hold real numbers"),
        ({"growth": lambda y, rho, e: 1j * y}, TypeError, "growth must hold real numbers"),
        (
            {"growth": lambda y, rho, e: np.sqrt(-y)},
            ValueError,
            "growth is NaN at y = 0.125",
        ),
        (
            {"motility": lambda y, rho, e: 0.5 - rho},
            ValueError,
            "motility is -0.125.*capacity",
        ),
        ({"production": lambda y, n: -n}, ValueError, "production is -"),
        (
            {"growth": lambda y, rho, e: np.ones(4)},
            ValueError,
            "growth .* element by element",
        ),
        (
            {"growth": lambda y, rho, e: rho.sum()},
            ValueError,
            "growth .* element by element",
        ),
    ],
)
def test_a_bad_coefficient_is_named_before_any_run(terms, error, message):
    with pytest.raises(error, match=message):
        pc.Problem(pc.Model(**terms), GRID, n0=lambda x, y: x)


@pytest.mark.parametrize(
    "rate",
    [
        1,
        np.float32(1),
        lambda y, rho, e: 1,
        lambda y, rho, e: y > 0,
        lambda y, rho, e: np.ones_like(rho, dtype=int),
        lambda y, rho, e: np.broadcast_to(1.0, np.broadcast(y, rho).shape),
        lambda *arguments: 1 + 0 * sum(arguments),
        np.vectorize(lambda y, rho, e: 1.0 if y > 0 else 0.0),
    ],
)
def test_any_way_of_writing_a_rate_gives_exponential_growth(rate):
    solution = pc.solve(pc.Problem(pc.Model(growth=rate), GRID, n0=1), 1, rtol=1e-6)
    assert solution.n == pytest.approx(math.e, rel=1e-5)


def test_a_function_may_return_its_own_argument():
    problem = pc.Problem(pc.Model(growth=lambda y, rho, e: rho), GRID, n0=1)
    assert pc.solve(problem, 0.5, rtol=1e-6).n == pytest.approx(2, rel=1e-5)
