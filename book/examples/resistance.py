# A dish with no space. From day 10 a drug kills, but spares a high y.
import numpy as np

import phenocore as pc
from phenocore.explore import Explorer, Heatmap


def treat(dose):
    model = pc.Model(
        division=lambda y, rho, e: 1 - y / 2,  # resistance has a cost
        death=lambda y, rho, e, t: rho + dose * (t >= 10) * (1 - y),
        phenotype_diffusion=0.001,
    )
    dish = pc.Grid((0, 1), dx=1, dy=0.02)  # one site
    problem = pc.Problem(model, dish, n0=1, breaks=[10])
    run = pc.solve(problem, np.linspace(0, 40, 41))
    history = Heatmap(run.t, run.y, run.n[:, 0], xlabel="time, t", title="n")
    return history, run


Explorer(treat, {"dose": [0, 0.5, 1, 2, 4]}, start={"dose": 2})
