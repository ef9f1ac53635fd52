"""The method alone, on equations that have nothing to do with cells."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from phenocore.numerics import rosenbrock
from phenocore.numerics.rosenbrock import GAMMA, Rosenbrock
from studies.method import derive


def step(f, matrix, h, start):
    """The end, the middle and the estimated error of one step from t = 0."""
    method = Rosenbrock(start.size)

    def add_f(t, u, b):
        b += f(t, u)

    def solve(b):
        b[:] = np.linalg.solve(np.eye(b.size) - GAMMA * h * matrix, b)

    end, error = method.step(add_f, solve, h, start, f(0, start), None)
    return end, method.within(0.5), np.abs(error).max()


@pytest.mark.parametrize("seed", range(3))
def test_it_is_third_order_with_any_matrix(seed):
    def f(t, u):
        return np.array([np.sin(u[1]) + t * u[0], np.cos(3 * t) - u[0] ** 2 * u[1]])

    matrix, start = np.random.default_rng(seed).normal(size=(2, 2)), np.array([1, 0.5])
    errors = []
    for h in (0.01, 0.005):
        end, middle, estimate = step(f, matrix, h, start)
        exact = solve_ivp(f, (0, h), start, "DOP853", [h / 2, h], rtol=1e-13, atol=1e-15).y
        errors.append([*np.abs([end - exact[:, 1], middle - exact[:, 0]]).max(1), estimate])
    assert np.log2(np.divide(*errors)) == pytest.approx([4, 3, 3], abs=0.15)


def test_it_damps_every_decaying_mode():
    def factor(real, imaginary, share=1):
        matrix = np.array([[real, -imaginary], [imaginary, real]])
        return np.hypot(*step(lambda t, u: matrix @ u, share * matrix, 1, np.eye(2)[0])[0])

    sizes = np.logspace(-1, 6, 30)
    assert max(factor(0, size) for size in sizes) <= 1 + 1e-9
    assert factor(-1e9, 0) < 1e-7
    assert max(factor(-size, 0, share) for size in sizes for share in (0.6, 0.8, 3)) < 1


def test_the_estimate_vanishes_for_no_length_of_step():
    """The embedded estimate alone would, at λh = 1.87."""
    for z in [
        *-np.logspace(-1, 6, 15),
        *np.linspace(0.1, 3.8, 38),
        *np.logspace(0.6, 6, 15),
    ]:
        estimate = step(lambda t, u, z=z: z * u, np.array([[z]]), 1, np.ones(1))[2]
        assert estimate == pytest.approx(0.014 * abs(z / (1 - GAMMA * z)) ** 3, rel=1e-8)


def test_the_coefficients_are_those_that_the_study_derives():
    stored = np.vstack([rosenbrock._ALPHA, rosenbrock._GAMMA, rosenbrock._ESTIMATE])
    assert stored == pytest.approx(np.vstack(list(derive().values())), abs=1e-12)
