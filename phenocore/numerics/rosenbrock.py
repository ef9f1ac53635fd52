"""One step of a four-stage Rosenbrock-W method, for any system of differential equations.

With τ = GAMMA h and A near the Jacobian, each stage Kₖ solves one linear system:

    (I − τA) Kₖ = f(u + τ Σⱼ POINTS[k, j] Kⱼ) + Σⱼ FEEDBACK[k, j] Kⱼ,   j < k.

The step ends at u + τ Σ RESULT K, and its error is τ Σ PLAIN K + (I − τA)⁻¹ τ Σ SOLVED K.
If f reads t, it is taken at t + TIMES[k] h, and the right side of the stage's system gains
TIME_WEIGHTS[k] h ∂f/∂t.

The W means that it is third order with any matrix A. It damps stiff modes fully when A is
exact. It has the form of ROS34PW2 (Rang and Angermann, 2005), with a fifth of the error in
exponential growth. `studies/method.py` derives its coefficients.

For u′ = λu the estimated error is 0.014 w³ u, with w = λh / (1 − GAMMA λh). So no step,
however long, seems exact by chance.
"""

import math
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
    """Steps du/dt = f(t, u), for arrays u of one shape. It keeps the latest stages."""

    def __init__(self, *shape: int) -> None:
        # The start, the four stages and a spare. Sums of them are products of matrices.
        self._rows = _aligned(6, *shape)
        self._flat = self._rows.reshape(6, -1)

    def step(
        self,
        add_f: Callable[[float, Array, Array], object],
        solve: Solve,
        h: float,
        start: Array,
        change: Array,
        by_time: Array | None,
    ) -> tuple[Array, Array]:
        """The state `h` after `start`, and its estimated error.

        ``add_f(elapsed, u, b)`` adds f to b, and ``solve(b)`` replaces b by about
        (I − GAMMA h ∂f/∂u)⁻¹ b. At the start, `change` is f, and `by_time` is ∂f/∂t if f
        depends on t.
        """
        rows, flat = self._rows, self._flat
        rows[0], rows[1] = start, change
        self._tau = tau = GAMMA * h
        for k in range(4):
            stage, point = rows[k + 1], rows[k + 2]
            if k > 0:
                # One product gives two rows: what earlier stages feed to this one, and the
                # point where f is taken, which borrows the next stage's place.
                weights = [[0, *_FEEDBACK[k, :k]], [1, *tau * _POINTS[k, :k]]]
                np.matmul(weights, flat[: k + 1], out=flat[k + 1 : k + 3])
                add_f(_TIMES[k] * h, point, stage)
            if by_time is not None:
                stage += _TIME_WEIGHTS[k] * h * by_time
            solve(stage)
        end, plain, errors = results = _aligned(3, *start.shape)
        weights = [[1, *tau * _RESULT], [0, *tau * _PLAIN], [0, *tau * _SOLVED]]
        np.matmul(weights, flat[:5], out=results.reshape(3, -1))
        solve(errors)
        errors += plain
        return end, errors

    def within(self, fraction: float) -> Array:
        """The state part of the way through the latest step."""
        weights = _WITHIN @ [fraction, fraction**2 / 2, 0, 1 - (1 - fraction) ** 3]
        return self._rows[0] + np.tensordot(self._tau * weights, self._rows[1:5], 1)


def _aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line. Writing to it can be twice as fast."""
    spare = np.empty(math.prod(shape) + 7)
    address, _ = spare.__array_interface__["data"]
    return np.ndarray(shape, float, spare, -address % 64)
