"""One step of a four-stage Rosenbrock-W method, for any system of differential equations.

It is third order with any matrix in place of the Jacobian, and damps stiff modes fully when
the matrix is exact. It has the form of ROS34PW2 (Rang and Angermann, 2005), with a fifth of
the error in exponential growth. `studies/method.py` derives its coefficients.

For u′ = λu the estimated error is 0.014 w³ u, with w = λh / (1 − GAMMA λh). That is zero
for no step, however long.
"""

from collections.abc import Callable

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import buffer, kernel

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
_POINTS, _FEEDBACK = np.tril([_ALPHA @ _INVERSE, -GAMMA * _INVERSE], -1)
_RESULT, (_PLAIN, _SOLVED) = (_ALPHA[3] + _GAMMA[3]) @ _INVERSE, _ESTIMATE @ _INVERSE
# Weights at a fraction θ of the step solve the three conditions for second order,
# and a fourth that takes an infinitely stiff mode to (1 − θ)³ of its size.
_WITHIN = _INVERSE.T @ np.linalg.inv(
    [np.ones(4), _ALPHA.sum(1), _GAMMA.sum(1), np.linalg.inv(_ALPHA + _GAMMA).sum(1)]
)


class Rosenbrock:
    """Steps du/dt = f(t, u) for arrays u of one shape. It keeps the latest stages."""

    def __init__(self, *shape: int) -> None:
        self._stages, self._point = buffer(4, *shape), buffer(*shape)
        self._flat = self._stages.reshape(4, -1)

    def step(
        self,
        add_change: Callable[[float, Array, Array], None],
        solve: Callable[[Array], None],
        h: float,
        start: Array,
        change: Array,
        by_time: Array | None,
    ) -> tuple[Array, Array]:
        """The state `h` after `start`, and its estimated error.

        ``add_change(elapsed, u, b)`` adds f to b, and ``solve(b)`` replaces b by about
        (I − GAMMA h ∂f/∂u)⁻¹ b. At the start, `change` is f, and `by_time` is ∂f/∂t if f
        depends on t.
        """
        self.tau = tau = GAMMA * h
        self._start, self._stages[0] = start.ravel(), change
        for k, stage in enumerate(self._stages):
            if k > 0:
                self._sum(k, tau * _POINTS[k], self._point, _FEEDBACK[k], stage)
                add_change(_TIMES[k] * h, self._point, stage)
            if by_time is not None:
                stage += _TIME_WEIGHTS[k] * h * by_time
            solve(stage)
        end, errors = buffer(*start.shape), buffer(*start.shape)
        self._sum(4, tau * _RESULT, end, tau * _SOLVED, errors)
        solve(errors)
        errors += (tau * _PLAIN @ self._flat).reshape(start.shape)
        return end, errors

    def within(self, fraction: float) -> Array:
        """The state part of the way through the latest step."""
        weights = _WITHIN @ [fraction, fraction**2 / 2, 0, 1 - (1 - fraction) ** 3]
        state = np.empty_like(self._point)
        self._sum(4, self.tau * weights, state, weights, self._point)
        return state

    def _sum(
        self, count: int, reach: Array, state: Array, weights: Array, other: Array
    ) -> None:
        """state = start + reach · stages, and other = weights · stages, up to `count`."""
        _combine(
            self._start, self._flat, count, reach, state.ravel(), weights, other.ravel()
        )


@kernel
def _combine(
    start: Array, stages: Array, count: int, a: Array, state: Array, b: Array, other: Array
) -> None:
    """Stages beyond `count` have no weight, and are not read, since they may be NaN."""
    first, second = stages[0], stages[min(1, count - 1)]
    third, fourth = stages[min(2, count - 1)], stages[count - 1]
    a0, a1, a2, a3, b0, b1, b2, b3 = a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]
    for i in range(len(start)):
        one, two, three, four = first[i], second[i], third[i], fourth[i]
        state[i] = start[i] + (a0 * one + a1 * two + a2 * three + a3 * four)
        other[i] = b0 * one + b1 * two + b2 * three + b3 * four
