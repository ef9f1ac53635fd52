# Cells eat a nutrient, and climb the slope that they make. y is their skill.
import numpy as np

import phenocore as pc

food = pc.Field(diffusion=0.5, reaction=lambda food, rho: -4 * rho * food)
model = pc.Model(
    motility=0.2,
    taxis={"food": lambda y, rho, e: 4 * y},
    growth=lambda y, rho, e, food: 0.5 * food,
    fields={"food": food},
)
grid = pc.Grid((0, 20), dx=0.1, dy=0.1)
problem = pc.Problem(model, grid, lambda x, y: x < 1, fields={"food": 1})
pc.solve(problem, times=np.linspace(0, 10, 21))
