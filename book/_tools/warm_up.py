"""Compile the package, or the parts named, so that each chapter need not."""

import sys

import phenocore as pc


def equation() -> None:
    for grid in (None, pc.Grid((0, 1), dx=1, dy=0.1)):  # one site is compiled apart
        pc.solve(pc.examples.t_cells(grid=grid), [0.005, 0.01])
    # These need kernels that the T cells do not.
    drifting = pc.Model(drift=1, taxis=1, growth=lambda y, rho, e: -rho)
    for dx, dy in [(1, 1), (1, 0.5), (0.1, 1), (0.1, 0.5)]:
        pc.solve(pc.Problem(drifting, pc.Grid((0, 1), dx=dx, dy=dy), 1, 1), [0.5, 1])


def lattice() -> None:
    pc.simulate(pc.examples.t_cells(), 1e-3, cells_per_site=100, seed=0, method="exact")


PARTS = {"equation": equation, "lattice": lattice}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
