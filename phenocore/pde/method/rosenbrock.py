"""One step of a four-stage Rosenbrock-W method, for any system of differential equations.

It is third order with any matrix in place of the Jacobian, damps stiff modes fully when
the matrix is exact, and carries a second-order method for estimating the error. It has the
form of ROS34PW2 (Rang and Angermann, 2005), with GAMMA lowered from 0.436 to near the least
that is stable. That makes the error in exponential growth five times smaller, and growth is
what limits the steps at a front. The other free coefficients minimise the fourth-order
error terms, while keeping the method stable if the matrix is only 0.6 of the Jacobian.
"""

from collections.abc import Callable

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import buffer, kernel

GAMMA = 0.26
_ALPHA = np.array(
    [
        [0, 0, 0, 0],
        [0.9531224945623312, 0, 0, 0],
        [0.49321134194662364, 0.05678865805337637, 0, 0],
        [-0.29793373905393744, -0.5426739565456226, 1.8406076955995603, 0],
    ]
)
_GAMMA = np.array(
    [
        [GAMMA, 0, 0, 0],
        [0.4583877199239772, GAMMA, 0, 0],
        [-0.07932459764779012, -0.09530554143838824, GAMMA, 0],
        [0.48965724020388074, 0.38998569132153044, -1.139642931525412, GAMMA],
    ]
)
_THIRD = _ALPHA[3] + _GAMMA[3]
# The third-order weights less the second-order ones. Their size is free, and is chosen so
# that a run's error is about rtol. For u′ = λu they estimate 0.014 (λh)³.
_DIFFERENCE = np.array(
    [-0.07664653796374264, 0.00759332636839202, 0.16953462614581857, -0.10048141455046793]
)

# The same method in variables that need no product with the Jacobian.
_INVERSE = np.linalg.inv(_GAMMA)
_TIMES, _TIME_WEIGHTS = _ALPHA.sum(axis=1), _GAMMA.sum(axis=1)
_POINTS = _ALPHA @ _INVERSE
_FEEDBACK = np.ascontiguousarray(-GAMMA * _INVERSE)
_RESULT, _ERROR = _THIRD @ _INVERSE, _DIFFERENCE @ _INVERSE
# Weights at a fraction θ of the step solve the three conditions for second order,
# and a fourth that takes an infinitely stiff mode to (1 − θ)³ of its size.
_WITHIN = _INVERSE.T @ np.linalg.inv(
    [np.ones(4), _ALPHA.sum(1), _GAMMA.sum(1), np.linalg.inv(_ALPHA + _GAMMA).sum(1)]
)


def in_blind_spot(made: Array, foretold: Array) -> bool:
    """Whether a step looks like 1.9 e-folds of growth, at which the estimate changes sign.

    Such a step is a quarter short, yet its estimated error is zero. It is known by making
    about twice the change that the rate at its start foretold.
    """
    along, size = np.vdot(made, foretold), np.vdot(foretold, foretold)
    return bool(1.8 * size < along < 2.4 * size)


class Rosenbrock:
    """Steps du/dt = f(t, u) for arrays u of one shape. It keeps the latest stages."""

    def __init__(self, *shape: int) -> None:
        self.stages, self.point = buffer(4, *shape), buffer(*shape)
        self._flat = self.stages.reshape(4, -1)

    def step(
        self,
        add_change: Callable[[float, Array, Array], None],
        solve: Callable[[Array], None],
        h: float,
        start: Array,
        change: Array,
        by_time: Array | None,
        out: Array,
    ) -> Array:
        """Write the state `h` after `start` to `out`, and return its estimated error.

        ``add_change(elapsed, u, b)`` adds f to b, and ``solve(b)`` replaces b by about
        (I − GAMMA h ∂f/∂u)⁻¹ b. At the start, `change` is f, and `by_time` is ∂f/∂t if f
        depends on t.
        """
        self.tau = tau = GAMMA * h
        start, point = start.ravel(), self.point.ravel()
        for k, stage in enumerate(self.stages):
            if k == 0:
                stage[:] = change
            else:
                _begin_stage(k, start, tau * _POINTS[k], _FEEDBACK[k], self._flat, point)
                add_change(_TIMES[k] * h, self.point, stage)
            if by_time is not None:
                stage += _TIME_WEIGHTS[k] * h * by_time
            solve(stage)
        _finish(start, tau * _RESULT, tau * _ERROR, self._flat, out.ravel(), point)
        return self.point

    def within(self, start: Array, fraction: float) -> Array:
        """The state part of the way through the latest step, which began at `start`."""
        weights = _WITHIN @ [fraction, fraction**2 / 2, 0, 1 - (1 - fraction) ** 3]
        out, unused = np.empty_like(start), self.point.ravel()
        _finish(start.ravel(), self.tau * weights, weights, self._flat, out.ravel(), unused)
        return out


@kernel
def _begin_stage(
    k: int, start: Array, reach: Array, feedback: Array, stages: Array, point: Array
) -> None:
    """point = start + reach · stages, and stages[k] = feedback · stages, before k."""
    first, second, third, stage = stages[0], stages[min(1, k - 1)], stages[k - 1], stages[k]
    reach0, reach1, reach2 = reach[0], reach[1] * (k > 1), reach[2] * (k > 2)
    feed0, feed1, feed2 = feedback[0], feedback[1] * (k > 1), feedback[2] * (k > 2)
    for i in range(len(start)):
        one, two, three = first[i], second[i], third[i]
        point[i] = start[i] + (reach0 * one + reach1 * two + reach2 * three)
        stage[i] = feed0 * one + feed1 * two + feed2 * three


@kernel
def _finish(
    start: Array, result: Array, error: Array, stages: Array, out: Array, wrong: Array
) -> None:
    """out = start + result · stages, and wrong = error · stages."""
    result0, result1, result2, result3 = result[0], result[1], result[2], result[3]
    error0, error1, error2, error3 = error[0], error[1], error[2], error[3]
    for i in range(len(start)):
        one, two, three, four = stages[0, i], stages[1, i], stages[2, i], stages[3, i]
        out[i] = start[i] + (
            result0 * one + result1 * two + result2 * three + result3 * four
        )
        wrong[i] = error0 * one + error1 * two + error2 * three + error3 * four
