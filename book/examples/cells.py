# One model, run as single cells and as an equation. K cells fill a site.
import numpy as np

import phenocore as pc
from phenocore.explore import Explorer, Panel

model = pc.Model(motility=1, growth=lambda y, rho, e: 1 - rho)
grid = pc.Grid((0, 40), dx=0.5, dy=1)
problem = pc.Problem(model, grid, n0=lambda x, y: x < 2)
times = np.linspace(0, 15, 16)
equation = pc.solve(problem, times)


def compare(K, seed):
    cells = pc.simulate(problem, times, cells_per_site=K, seed=seed)
    curves = {"equation": equation.rho, "cells": cells.rho}
    return Panel(grid.x, curves, t=times, dots=["cells"])


Explorer(compare, {"K": [10, 100, 1000], "seed": [1, 2, 3]}, start={"K": 100})
