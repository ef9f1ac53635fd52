"""One step of a four-stage Rosenbrock-W method, for any system of differential equations.

It is third order with any matrix in place of the Jacobian, and damps stiff modes fully when
the matrix is exact. It has the form of ROS34PW2 (Rang and Angermann, 2005), with a fifth of
the error in exponential growth. `studies/method.py` derives its coefficients.

For u′ = λu the estimated error is 0.014 w³ u, with w = λh / (1 − GAMMA λh). That is zero
for no step, however long.
"""

from collections.abc import Callable

import numpy as np

from .._support.checks import Array
from .chain import Solve

ORDER = 3  # the estimated error of a step goes as its length to this power
GAMMA = 0.26
_ALPHA = np.array(
    [
        [0, 0, 0, 0],
        [0.95, 0, 0, 0],
        [0.4902213984185989, 0.05977860158140114, 0, 0],
        [-0.2904011151827862, -0.555630315093721, 1.846031430276507, 0],
    ]
)
_GAMMA = np.array(
    [
        [GAMMA, 0, 0, 0],
        [0.4568860103626946, GAMMA, 0, 0],
        [-0.07503136710483105, -0.09830854713494018, GAMMA, 0],
        [0.4817567770647639, 0.40124435018144017, -1.143001127246204, GAMMA],
    ]
)
# The estimated error is one sum of the stages, plus another that is solved with the matrix.
_ESTIMATE = np.array(
    [
        [
            -0.12207551493305248,
            -0.08006970170276315,
            0.1016638020853278,
            0.1004814145504878,
        ],
        [0.1989573558254388, 0.07274064156049562, -0.2716979973859344, 0],
    ]
)

# The same method in variables that need no product with the Jacobian.
_INVERSE = np.linalg.inv(_GAMMA)
_TIMES, _TIME_WEIGHTS = _ALPHA.sum(axis=1), _GAMMA.sum(axis=1)
_POINTS, _FEEDBACK = _ALPHA @ _INVERSE, -GAMMA * _INVERSE
_RESULT, (_PLAIN, _SOLVED) = (_ALPHA[3] + _GAMMA[3]) @ _INVERSE, _ESTIMATE @ _INVERSE
# Weights at a fraction θ of the step solve the three conditions for second order,
# and a fourth that takes an infinitely stiff mode to (1 − θ)³ of its size.
_WITHIN = _INVERSE.T @ np.linalg.inv(
    [np.ones(4), _ALPHA.sum(1), _GAMMA.sum(1), np.linalg.inv(_ALPHA + _GAMMA).sum(1)]
)


class Rosenbrock:
    """Steps du/dt = f(t, u), for an array u. It keeps the stages of the latest step."""

    def step(
        self,
        f: Callable[[float, Array], Array],
        solve: Solve,
        h: float,
        start: Array,
        change: Array,
        by_time: Array | None,
    ) -> tuple[Array, Array]:
        """The state `h` after `start`, and its estimated error.

        `f` takes the time since the start, and ``solve(b)`` replaces b by about
        (I − GAMMA h ∂f/∂u)⁻¹ b. At the start, `change` is f, and `by_time` is ∂f/∂t if f
        depends on t.
        """
        self._start, self._tau = start, GAMMA * h
        self._stages = np.empty((4, *start.shape))
        self._stages[0] = change
        for k, stage in enumerate(self._stages):
            if k > 0:
                change = f(_TIMES[k] * h, self._point(_POINTS[k, :k]))
                np.add(change, self._sum(_FEEDBACK[k, :k]), out=stage)
            if by_time is not None:
                stage += _TIME_WEIGHTS[k] * h * by_time
            solve(stage)
        solve(errors := self._sum(self._tau * _SOLVED))
        errors += self._sum(self._tau * _PLAIN)
        return self._point(_RESULT), errors

    def within(self, fraction: float) -> Array:
        """The state part of the way through the latest step."""
        return self._point(
            _WITHIN @ [fraction, fraction**2 / 2, 0, 1 - (1 - fraction) ** 3]
        )

    def _point(self, weights: Array) -> Array:
        """The state to which a sum of the stages leads."""
        point = self._sum(self._tau * weights)
        point += self._start
        return point

    def _sum(self, weights: Array) -> Array:
        """Σ weights[k] stages[k], for as many stages as there are weights."""
        stages = self._stages.reshape(4, -1)[: len(weights)]
        return weights.dot(stages).reshape(self._start.shape)
