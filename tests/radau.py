"""An independent time integration of the solver's own equations on the grid."""

import numpy as np
from scipy.integrate import solve_ivp

from phenocore.pde.system import System


def radau(problem, times):
    """n[t, x, y] and e[t, x] from SciPy's Radau."""
    system = System(problem, problem.grid.shape[0])
    start = np.vstack([problem.n0.T, problem.e0])

    def change(t, state):
        state = np.ascontiguousarray(state).reshape(start.shape)
        return system.change(
            state, system.coefficients(state), np.empty(start.shape)
        ).ravel()

    with np.errstate(all="ignore"):
        run = solve_ivp(
            change,
            (0, times[-1]),
            start.ravel(),
            "Radau",
            times,
            rtol=1e-7,
            atol=1e-12 * start.max(),
        )
    assert run.success, run.message
    states = run.y.T.reshape(len(times), *start.shape)
    return states[:, :-1].transpose(0, 2, 1), states[:, -1]


def disagreement(solution, n, e):
    """The largest L1 error in n or e, relative to the most that there is of each."""
    return max(
        np.abs(ours - theirs).reshape(len(ours), -1).sum(1).max()
        / (np.abs(theirs).reshape(len(ours), -1).sum(1).max() or 1)
        for ours, theirs in ((solution.n, n), (solution.e, e))
    )
