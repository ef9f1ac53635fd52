"""The compiled rate of change is the plain one, term for term."""

import numpy as np
import pytest
import reference
from engine import rate_at_start
from random_general import general_problem
from random_models import random_problem
from sampling import sampled, size

import phenocore as pc


@pytest.mark.parametrize("make", [random_problem, general_problem])
def test_the_rate_of_change_is_that_of_the_reference(make):
    for seed in range(100):
        problem, end, *_ = make(seed)
        moving = [not field.steady for field in problem.model.fields.values()]
        columns = [True] * (problem.grid.shape[1] + 1) + moving
        expected, _ = reference.change(problem, 0.3 * end, reference.start(problem))
        scale = np.abs(expected).max() + problem.n0.max() / end
        found = rate_at_start(problem, 0.3 * end)[:, columns]
        assert np.abs(found - expected).max() < 1e-8 * scale, seed


@sampled
def test_steady_fields_are_those_of_the_reference():
    for seed in range(size(8, 20)):
        problem, _ = general_problem(seed)
        run = pc.solve(problem, 0.7)
        later = pc.Problem(
            problem.model, problem.grid, run.n[0], run.e[0], {"c": run.fields["c"][0]}
        )
        if problem.model.fields["s"].steady:
            _, fields = reference.change(later, 0.7, reference.start(later))
            assert run.fields["s"][0] == pytest.approx(fields["s"], abs=1e-9), seed
