"""One step of ROS34PW2, the Rosenbrock-W method of Rang and Angermann (2005).

It is third order with any matrix in place of the Jacobian, damps stiff modes fully when
the matrix is exact, and carries a second-order method for estimating the error.
"""

import numpy as np

from .._checks import Array
from .._compile import kernel
from . import implicit
from .slopes import Slopes
from .system import Coefficients, System, buffer

GAMMA = 0.435866521508459
_ALPHA = np.array(
    [
        [0, 0, 0, 0],
        [0.87173304301691801, 0, 0, 0],
        [0.84457060015369423, -0.11299064236484185, 0, 0],
        [0, 0, 1, 0],
    ]
)
_GAMMA = np.array(
    [
        [GAMMA, 0, 0, 0],
        [-0.87173304301691801, GAMMA, 0, 0],
        [-0.90338057013044082, 0.054180672388095326, GAMMA, 0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
    ]
)
_THIRD = _ALPHA[3] + _GAMMA[3]
_SECOND = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295])

# The same method in variables that need no product with the Jacobian.
_INVERSE = np.linalg.inv(_GAMMA)
_POINTS = _ALPHA @ _INVERSE
_FEEDBACK = np.ascontiguousarray(-GAMMA * _INVERSE)
_RESULT, _ERROR = _THIRD @ _INVERSE, (_THIRD - _SECOND) @ _INVERSE
# Weights at a fraction θ of the step solve the three conditions for second order,
# and a fourth that takes an infinitely stiff mode to (1 − θ)³ of its size.
_WITHIN = _INVERSE.T @ np.linalg.inv(
    [np.ones(4), _ALPHA.sum(1), _GAMMA.sum(1), np.linalg.inv(_ALPHA + _GAMMA).sum(1)]
)


@kernel
def _combine(scale: float, base: Array, weights: Array, stages: Array, out: Array) -> Array:
    """Set out = scale base + Σₖ weights[k] stages[k], and return its n summed over y."""
    rows, nx = base.shape
    sums, count = np.zeros(nx), len(weights)
    w = np.zeros(4)
    for k in range(count):
        w[k] = weights[k]
    p, q, r, s = w[0], w[1], w[2], w[3]
    for j in range(rows):
        start, result, counted = base[j], out[j], 1.0 if j < rows - 1 else 0.0
        a, b = stages[0, j] if count > 0 else start, stages[1, j] if count > 1 else start
        c, d = stages[2, j] if count > 2 else start, stages[3, j] if count > 3 else start
        for i in range(nx):
            value = scale * start[i] + p * a[i] + q * b[i] + r * c[i] + s * d[i]
            result[i] = value
            sums[i] += counted * value
    return sums


@kernel
def _size_by_site(weights: Array, stages: Array, out: Array) -> None:
    """The size of Σₖ weights[k] stages[k]: summed over y in out[0], for e in out[1]."""
    p, q, r, s = weights[0], weights[1], weights[2], weights[3]
    rows = stages.shape[1]
    for j in range(rows):
        a, b, c, d = stages[0, j], stages[1, j], stages[2, j], stages[3, j]
        total = out[1 if j == rows - 1 else 0]
        for i in range(len(total)):
            total[i] += abs(p * a[i] + q * b[i] + r * c[i] + s * d[i])


class Rosenbrock:
    """The stages of the latest step, from which its end, error and interior follow."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.factors = implicit.factors(system)
        self.slopes = Slopes(system)
        self.stages = buffer(4, *system.shape)
        self.point, self.change = buffer(*system.shape), buffer(*system.shape)

    def step(
        self, state: Array, c: Coefficients, change: Array, h: float, out: Array
    ) -> Array:
        """Write the state `h` later to `out`. Return the error in ρ and e, by site."""
        system, stages, tau = self.system, self.stages, GAMMA * h
        self.slopes.update(state, c)
        for factor in self.factors:
            factor.factor(state, c, self.slopes, tau)
        for k, stage in enumerate(stages):
            if k > 0:
                sums = _combine(1.0, state, _POINTS[k, :k], stages, self.point)
                change = system.change(
                    self.point, system.coefficients(self.point, sums), self.change
                )
            sums = _combine(tau, change, _FEEDBACK[k, :k], stages, stage)
            for factor in self.factors:
                factor.solve(stage, sums)
        _combine(1.0, state, _RESULT, stages, out)
        error = np.zeros((2, state.shape[1]))
        _size_by_site(_ERROR, stages, error)
        error[0] *= system.grid.dy
        return error

    def within(self, state: Array, fraction: float) -> Array:
        """The state part of the way through the latest step, which began at `state`."""
        weights = _WITHIN @ [fraction, fraction**2 / 2, 0, 1 - (1 - fraction) ** 3]
        _combine(1.0, state, weights, self.stages, self.point)
        return self.point
