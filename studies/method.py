"""Derives the coefficients of the solver's Rosenbrock-W method.

With α the stages' points and Γ their corrections, both lower triangular, the method is
stiffly accurate: its weights are the last row of α + Γ. That leaves twelve numbers, besides
the diagonal γ. Third order for any matrix takes eight conditions (Rang and Angermann,
2005). Three more place the stages in time. The last damps an infinitely stiff mode fully
even if the matrix is only `SHARE` of the Jacobian, as a product of factors may be.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import root

# γ alone sets the error in exponential growth, which limits the steps at a front. This is
# near the least that is stable, and gives a fifth of the error of ROS34PW2, with 0.436.
GAMMA = 0.26
# One stage is near the middle of the step and one near its end, so no dose hides there.
TIMES = np.array([0, 0.95, 0.55, 1])
SHARE = 0.6
ESTIMATE = 0.014  # times (λh)³ for u′ = λu. This size makes a run's error about rtol
BELOW, ONES = np.tril_indices(4, -1), np.ones(4)
GUESS = [1, 0.5, 0.05, -0.3, -0.5, 1.8, 0.5, -0.1, -0.1, 0.5, 0.4, -1.1]


def tableau(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """α, Γ and the weights."""
    alpha, gamma = np.zeros((4, 4)), GAMMA * np.eye(4)
    alpha[BELOW], gamma[BELOW] = numbers[:6], numbers[6:]
    return alpha, gamma, alpha[3] + gamma[3]


def conditions(numbers: np.ndarray) -> np.ndarray:
    """These are zero for the method that we want."""
    A, G, b = tableau(numbers)
    c, g = A @ ONES, G @ ONES
    sums = b @ np.transpose([ONES, c, g, c**2, A @ c, A @ g, G @ c, G @ g])
    stiff = 1 - b @ np.linalg.solve(A + SHARE * G, ONES)
    return np.array(
        [*(sums - [1, 1 / 2, 0, 1 / 3, 1 / 6, 0, 0, 0]), *(c - TIMES)[1:], stiff]
    )


def derive() -> dict[str, np.ndarray]:
    """α, Γ, and the two sets of weights that estimate the error."""
    alpha, gamma, _ = tableau(root(conditions, GUESS, tol=1e-15).x)

    # For u′ = λu, with w = λh / (1 − γλh), the stages are Σ w^(k + 1) powers[k].
    strict = alpha + gamma - GAMMA * np.eye(4)
    powers = np.array([np.linalg.matrix_power(strict, k) @ ONES for k in range(4)])
    # Only one direction turns the weights into those of a second-order method. Its estimate
    # has terms in w³ and w⁴, which cancel at λh = 1.87 whatever `TIMES` and `SHARE` are.
    difference = null_space([ONES, alpha @ ONES, gamma @ ONES])[:, 0]
    difference *= ESTIMATE / (difference @ powers[2])
    # One more solve multiplies by 1 + γw. So solving these, and taking them away unsolved,
    # removes the term in w⁴ and leaves the rest.
    solved = np.linalg.solve(powers, [0, 0, -(difference @ powers[3]) / GAMMA, 0])
    return {"α": alpha, "Γ": gamma, "plain": difference - solved, "solved": solved}


if __name__ == "__main__":
    for name, values in derive().items():
        print(name, "=", values.tolist())
