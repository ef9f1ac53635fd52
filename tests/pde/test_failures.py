import pickle

import numpy as np
import pytest

import phenocore as pc

GRID = pc.Grid((0, 4), dx=0.2, dy=0.25)


def start(n0=0.5, **terms):
    return pc.Problem(pc.Model(**terms), GRID, n0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"times": [2, 1]}, ValueError, "times must be sorted"),
        ({"times": [1, 1]}, ValueError, "times must be sorted and distinct"),
        ({"times": [-1, 1]}, ValueError, "times must be finite and not negative"),
        ({"times": [np.nan]}, ValueError, "times must be finite"),
        ({"times": []}, ValueError, "times must be .* non-empty"),
        ({"times": "soon"}, TypeError, "times must hold real numbers"),
        ({"times": np.arange(1e7)}, ValueError, "memory limit.*fewer times"),
        ({"rtol": 0}, ValueError, "rtol must be between"),
        ({"problem": pc.Model()}, TypeError, "problem must be a phenocore.Problem"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        pc.solve(**{"problem": start(), "times": 1} | options)


@pytest.mark.parametrize(
    ("terms", "cause", "earliest", "latest"),
    [
        ({"growth": lambda y, rho, e: rho, "motility": 1}, "blows up", 1.99, 2.01),
        ({"growth": lambda y, rho, e: rho**4}, "blows up", 3.99, 4.01),
        ({"growth": 1000}, "blows up", 0.5, 0.71),
        (
            {"growth": lambda y, rho, e: 1 + 0 * np.sqrt(1 - rho)},
            "growth is NaN",
            0.69,
            0.7,
        ),
        ({"growth": 1, "motility": lambda y, rho, e: 1 - rho}, "motility is -", 0.69, 0.7),
        (
            {"drift": 1, "motility": lambda y, rho, e: 0.1 * (1 - rho)},
            "motility is -",
            0,
            0.3,
        ),
        (
            {"growth": -1, "motility": lambda y, rho, e: rho - 0.25},
            "motility is -",
            0.69,
            0.7,
        ),
        ({"growth": 1, "production": lambda y, n: 1 - n}, "production is -", 1.25, 1.4),
    ],
)
def test_a_run_that_cannot_finish_says_when_and_why(terms, cause, earliest, latest):
    with pytest.raises(pc.SolverError, match=f"stopped at t = .*{cause}") as caught:
        pc.solve(start(**terms), [0.1, 10])
    assert isinstance(caught.value, RuntimeError)
    assert earliest < caught.value.time < latest
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_step_limit_raises_instead_of_returning_a_short_result():
    with pytest.raises(pc.SolverError, match="max_steps = 3"):
        pc.solve(start(growth=1), 10, max_steps=3)


def test_nothing_happening_is_no_failure():
    assert pc.solve(start(), 1e9).n == pytest.approx(0.5)
    assert not pc.solve(start(0, growth=1, motility=1), 1e9).n.any()
    assert pc.solve(start(growth=-1e6), 1e3).n.max() < 1e-90


@pytest.mark.parametrize(
    "problem",
    [
        start(1e160, motility=lambda y, rho, e: rho),
        start(growth=lambda y, rho, e, t: (1 - np.cos(t)) / t**2 if t > 0 else 0.5),
    ],
)
def test_a_rate_that_is_not_a_number_at_the_start_stops_the_run(problem):
    with pytest.raises(pc.SolverError, match="stopped at t = 0"):
        pc.solve(problem, 1)
