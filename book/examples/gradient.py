# Who lives where? The best phenotype rises from left to right.
import numpy as np

import phenocore as pc
from phenocore.explore import Explorer, Heatmap


def settle(motility):
    model = pc.Model(
        motility=motility,
        growth=lambda y, rho, e, x: 1 - 4 * (y - x / 10) ** 2 - rho,
        phenotype_diffusion=0.001,
    )
    grid = pc.Grid((0, 10), dx=0.2, dy=0.025)
    run = pc.solve(pc.Problem(model, grid, n0=1), np.linspace(0, 20, 21))
    return Heatmap(run.x, run.y, run.n, t=run.t, title="density, n")


Explorer(settle, {"motility": [0.01, 0.1, 1, 10]}, start={"motility": 0.1})
