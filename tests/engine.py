"""The solver's own rate of change, for comparison with other ways of finding it."""

import numpy as np

from phenocore.pde.equation.change import Equation
from phenocore.rules.terms import Rules


def rate_function(problem):
    """A function from t and a state [x, column] of n, e and every field to its rate."""
    equation = Equation(Rules(problem.model), problem.grid, True, problem.grid.shape[0])

    def change(t, state):
        return equation.moment(t, t, state.T.copy()).change.T

    return change


def rate_at_start(problem, t=0):
    state = np.column_stack([problem.n0, problem.e0, *problem.fields.values()])
    return rate_function(problem)(t, state)
