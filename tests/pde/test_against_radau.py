"""Random models of five kinds. `make stress` runs 1,000 in all."""

import os
import warnings

import numpy as np
import pytest
from radau import disagreement, radau, radau_in
from random_delicate import declining_problem, near_steady_problem
from random_general import general_problem
from random_models import random_problem

import phenocore as pc

MODELS = int(os.environ.get("RANDOM_MODELS", 60))
ALLOWED = 30  # times rtol: a hundred or so steps may each add up to the tolerance
UNSTABLE = 10  # a model is, if it magnifies a small change in its start by more than this


def tolerances(seed):
    return [1e-3, 1e-5] if seed % 4 == 0 else [1e-3]


def seeds(share):
    return pytest.mark.parametrize("seed", range(round(share * MODELS)))


def compare(seed, problem, times):
    """Compare everything, or the totals if Radau itself shows the model to be unstable."""
    expected = radau(problem, times)
    for rtol in tolerances(seed):
        found = pc.solve(problem, times, rtol=rtol)
        if (error := disagreement(found, *expected)) < ALLOWED * rtol:
            continue
        nudge = 1 - 2e-4 * np.random.default_rng(0).random(problem.n0.shape)
        starts = problem.n0 * nudge, problem.e0, problem.fields, problem.breaks
        n, e, fields = radau(pc.Problem(problem.model, problem.grid, *starts), times)
        nearby = pc.Solution(problem.grid, found.t, n, e, fields=fields)
        magnified = disagreement(nearby, *expected) / 1e-4
        assert magnified > UNSTABLE, f"error {error:.2g} at rtol {rtol}"
        warnings.warn(
            f"Unstable by {magnified:.0f} times: compared on totals.", stacklevel=2
        )
        volumes = problem.grid.volumes
        for ours, theirs in [(found.n.sum(2), expected[0].sum(2)), (found.e, expected[1])]:
            gap = np.abs((ours - theirs) @ volumes).max()
            assert gap <= ALLOWED * rtol * (theirs @ volumes).max()


def states(solution):
    return np.dstack([solution.n, solution.e, *solution.fields.values()])


def start_of(problem):
    return np.column_stack([problem.n0, problem.e0, *problem.fields.values()])


@seeds(0.35)
def test_stiff_models(seed):
    problem, end, _ = random_problem(seed, grows=seed % 3 > 0)
    compare(seed, problem, [0.13 * end, 0.5 * end, end])


@seeds(0.15)
def test_general_models(seed):
    problem, end = general_problem(seed, grows=seed % 3 > 0)
    compare(seed, problem, [0.13 * end, 0.4 * end, end])


@seeds(0.1)
def test_long_times(seed):
    problem, end, _ = random_problem(1000 + seed, grows=seed % 3 > 0)
    compare(seed, problem, [0.13 * end, 10 * end, 500 * end])


@seeds(0.2)
def test_departures_from_a_steady_state(seed):
    problem, times = near_steady_problem(seed)
    start = start_of(problem) - 1
    atol = max(1e-5 * np.abs(start).max(), 1e-13)
    expected = np.zeros((len(times), *start.shape))  # nothing is left at a fourth time
    expected[:3] = (
        radau_in(problem, times[:3], lambda w: 1 + w, np.ones_like, start, atol) - 1
    )
    sizes = np.maximum(np.abs(expected).sum(axis=(1, 2)), 0.01 * np.abs(start).sum())
    for rtol in tolerances(seed):
        found = states(pc.solve(problem, times, rtol=rtol)) - 1
        errors = np.abs(found - expected).sum(axis=(1, 2))
        # The solver does not follow changes below 1e-13 of the state in a step.
        assert np.all(errors < ALLOWED * (rtol + 1e-13 / np.abs(start).mean()) * sizes)


@seeds(0.2)
def test_deep_declines(seed):
    problem, times, e_folds = declining_problem(seed)
    expected = radau_in(problem, times, np.exp, np.exp, np.log(start_of(problem)), 1e-5)
    expected = expected[..., :-1]  # the drug cannot regrow, and is not followed so far
    peaks = expected[..., :-1].max(axis=(1, 2), keepdims=True)
    # Once something is below the depth that is followed, nothing is promised of it.
    followed = np.logical_and.accumulate(expected > 1e-30 * peaks)
    for rtol in tolerances(seed):
        found = states(pc.solve(problem, times, rtol=rtol))[..., :-1]
        errors = np.abs(np.log(found[followed] / expected[followed]))
        assert errors.max() < (ALLOWED + 2 * e_folds) * rtol
