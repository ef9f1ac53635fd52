"""The go-or-grow panel, cell rule, in py-pde and under SciPy's BDF."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import phenocore as pc
from tests.engine import rate_function

from .common import PANELS, Table, error, seconds

NAME = "go or grow, cell"
PROBLEM, END = PANELS[NAME]
# Fixed steps are just inside each method's stability limit.
PY_PDE_SOLVERS = {
    "Euler": ("euler", {"adaptive": False}, 1.85e-4),
    "adaptive Euler": ("euler", {"adaptive": True}, 1e-4),
    "Runge-Kutta": ("runge-kutta", {"adaptive": False}, 2.6e-4),
    "adaptive Runge-Kutta": ("runge-kutta", {"adaptive": True}, 1e-4),
    "Adams-Bashforth": ("adams-bashforth", {}, 0.92e-4),
}


def compare() -> Table:
    yield ["solver", "error", "time over ours"]
    accuracy = error(NAME, pc.solve(PROBLEM, END).n[-1])
    ours = seconds(pc.solve, PROBLEM, END, repeats=15)
    yield ["phenocore", f"{accuracy:.1e}", "1"]
    trials = {name: _py_pde(*settings) for name, settings in PY_PDE_SOLVERS.items()}
    best = min(trials, key=lambda name: seconds(trials[name], 0.3))
    for name, run in ((f"py-pde, {best}", trials[best]), ("SciPy BDF, sparse", _bdf)):
        start = time.perf_counter()
        n = run(END)
        theirs = time.perf_counter() - start
        yield [name, f"{error(NAME, n):.1e}", f"{theirs / ours:,.0f}"]


def _py_pde(solver: str, options: dict, dt: float) -> Callable[[float], np.ndarray]:
    """A function from an end time to n, already compiled, using py-pde's operators."""
    import pde

    grid = pde.CartesianGrid([PROBLEM.grid.x_range, (0, 1)], PROBLEM.grid.shape)
    y, dy = PROBLEM.grid.y[None], PROBLEM.grid.dy

    class GoOrGrow(pde.PDEBase):
        def evolution_rate(self, state: Any, t: float = 0) -> Any:
            raise NotImplementedError("only the compiled form is timed")

        def make_evolution_rate(self, state: Any, backend: Any) -> Callable:
            level, empty = {"derivative": 0}, {"value": 0}
            d2_dx2 = grid.make_operator("d2_dx2", bc=level, backend=backend)
            d2_dy2 = grid.make_operator("d2_dy2", bc=level, backend=backend)
            d_dy = grid.make_operator("d_dy", bc=empty, backend=backend)

            def change(data: np.ndarray, t: float) -> np.ndarray:
                n, e, out = data[0], data[1, :, :1], np.empty_like(data)
                rho = n.sum(axis=1).reshape(-1, 1) * dy
                room = 1 - rho - e
                motility = (1 - y) * room
                out[0] = (
                    motility * d2_dx2(n)
                    - n * d2_dx2(motility)
                    + (2 * rho - 1) * d_dy(n)
                    + d2_dy2(n)
                    + y * room * n
                )
                out[1] = -e * ((1 - y) * n).sum(axis=1).reshape(-1, 1) * dy
                return out

            return change

    start = [PROBLEM.n0, PROBLEM.e0[:, None] + 0 * y]
    state = pde.FieldCollection([pde.ScalarField(grid, values) for values in start])
    method = pde.solvers.base.SolverBase.from_name(
        solver, GoOrGrow(), backend="numba", **options
    )
    stepper = method.make_stepper(state, dt)

    def run(end: float) -> np.ndarray:
        fields = state.copy()
        stepper(fields, 0.0, float(end))
        return fields.data[0]

    run(0.01)
    return run


def _bdf(end: float) -> np.ndarray:
    """BDF on our own compiled right-hand side, with unknowns ordered site by site."""
    nx, ny = PROBLEM.grid.shape
    rate = rate_function(PROBLEM)

    def change(t: float, flat: np.ndarray) -> np.ndarray:
        return rate(t, flat.reshape(nx, ny + 1)).ravel()

    # Through ρ, each unknown depends on all those at its own site and the two beside it.
    neighbours = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(nx, nx))
    pattern = sparse.kron(neighbours, np.ones((ny + 1, ny + 1)))
    start = np.column_stack([PROBLEM.n0, PROBLEM.e0]).ravel()
    run = solve_ivp(change, (0, end), start, "BDF", [end], rtol=1e-3, jac_sparsity=pattern)
    return run.y.reshape(nx, ny + 1)[:, :-1]
