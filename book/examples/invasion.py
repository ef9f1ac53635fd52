# Cells with a high phenotype, y, move fast but divide slowly.
import numpy as np

import phenocore as pc

model = pc.Model(
    motility=lambda y, rho, e: y,
    growth=lambda y, rho, e: (1 - y / 2) * (1 - rho),  # rho: all cells
    phenotype_diffusion=0.002,  # random changes of y
)
grid = pc.Grid((0, 50), (0, 1), dx=0.25, dy=0.1)  # ranges of x and y
problem = pc.Problem(model, grid, n0=lambda x, y: x < 2)
run = pc.solve(problem, times=np.linspace(0, 25, 26))
print(f"It ends with {run.cell_number()[-1]:.1f} units of cells.")
run  # the last line is drawn
