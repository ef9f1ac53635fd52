"""The banded solver alone, against a dense one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phenocore.numerics.chain import chain
from phenocore.numerics.diffusion import Space
from phenocore.numerics.system import along_sites
from phenocore.pde.method.lines import along_x, along_y

CASES = st.integers(1, 19), st.integers(1, 4), st.integers(0, 1000)


def dense(local, onwards, back, volumes, b):
    """The equations of `chain`, with a matrix at each place, written out in full."""
    places, size = b.shape
    matrix = np.zeros((places, size, places, size))
    for i in range(places):
        matrix[i, :, i] += volumes[i] * local[i]
    for i in range(places - 1):
        for place, sign in ((i, 1), (i + 1, -1)):
            matrix[place, :, i] += sign * onwards[i]
            matrix[place, :, i + 1] -= sign * back[i]
    right_side = (volumes[:, None] * b).ravel()
    return np.linalg.solve(matrix.reshape(b.size, b.size), right_side).reshape(b.shape)


def random_chain(places, size, seed):
    random = np.random.default_rng(seed)
    rates = 0.1 * random.random((3, places, size, size))
    rates += (1 + 5 * random.random((3, places, size, 1))) * np.eye(size)
    volumes, b = 0.1 + random.random(places), random.normal(size=(places, size))
    return rates[0], rates[1, 1:], rates[2, 1:], volumes, b


@given(*CASES)
def test_a_chain_of_matrices(places, size, seed):
    *parts, b = random_chain(places, size, seed)
    expected = dense(*parts, b)
    chain(*parts)(b)
    assert b == pytest.approx(expected, abs=1e-12)


@given(*CASES)
def test_separate_chains(places, size, seed):
    *rates, volumes, b = random_chain(places, size, seed)
    expected = dense(*(part * np.eye(size) for part in rates), volumes, b)
    chain(*(np.diagonal(part, axis1=1, axis2=2) for part in rates), volumes)(b)
    assert b == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("stiffness", [1, 1e6, 1e12, 1e18])
def test_cells_are_conserved_and_stay_positive_however_fast_they_move(stiffness):
    random = np.random.default_rng(0)
    rates, n = stiffness * random.random((2, 37, 37)), random.random((37, 37)) ** 20
    volumes, ones = 0.1 + random.random(37), np.ones(37)
    space = Space(1.0, ones[1:], volumes)
    unmixed = np.eye(37)[..., None]
    onwards, back = unmixed * rates[0, :, 1:], unmixed * rates[1, :, 1:]
    for solve, total in [
        (
            along_x(rates[0], rates[1, :, 1:] - stiffness / 2, None, space, 1.0),
            lambda n: n @ volumes,
        ),
        (
            along_y(rates[0], rates[1, 1:] - stiffness / 2, 0 * n, ones, 1.0),
            lambda n: ones @ n,
        ),
        (along_sites(unmixed * ones, onwards, back, volumes), lambda n: n @ volumes),
    ]:
        solve(moved := n.copy())
        assert moved.min() >= 0 and np.abs(moved - n).max() > 0.1
        assert total(moved) == pytest.approx(total(n), rel=1e-13)
