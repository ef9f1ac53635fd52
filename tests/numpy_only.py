"""Uses of the package that need no library but NumPy, and some that need one.

As a script, it does them all with the libraries that it is given hidden:

    python tests/numpy_only.py OUTCOMES.pickle scipy matplotlib

So nothing here imports phenocore until it is called.
"""

import pickle
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

TIMES = [0, 0.2, 0.5]


def every_term(**changes):
    import phenocore as pc

    oxygen = pc.Field(1, lambda oxygen, demand: -demand * oxygen, (None, 1), steady=True)
    drug = pc.Field(0.2, lambda drug, rho: -drug * rho, walls=(lambda t: t < 0.2, None))
    terms = {
        "motility": lambda y, rho, e: (1 + y) / (4 + rho),
        "drift": lambda y, rho, e, x: 0.1 * (y - x),
        "phenotype_diffusion": lambda y, rho, e: 0.02 * (1 + e),
        "phenotype_drift": lambda y, rho, e: 0.2 * (y - rho),
        "growth": lambda y, rho, e: 0.5 - rho,
        "degradation": lambda y, n: y * n,
        "environment_motility": 0.05,
        "environment_growth": lambda rho, e: 0.3 * (1 - e),
        "taxis": {"e": 0.1, "oxygen": lambda y, rho, e: y},
        "pressure": 0.1,
        "production": lambda y, n: 0.2 * (1 - y) * n,
        "division": lambda y, rho, e, oxygen: y * oxygen,
        "death": lambda y, rho, e, drug: (1 - y) * drug,
        "source": lambda y, rho, e, t: 0.1 * t,
        "switching": lambda y, rho, e, to: rho * to,
        "offspring": lambda y, to: np.exp(-((to - y) ** 2)),
        "mutation": 0.1,
        "totals": {"demand": lambda y: 1 - y / 2},
        "fields": {"oxygen": oxygen, "drug": drug},
    }
    return pc.Problem(
        pc.Model(**terms | changes),
        pc.Grid((0, 2), dx=0.25, dy=0.25),
        n0=lambda x, y: (1 + y) * np.exp(-x) / 3,
        e0=lambda x: 0.2 + x / 3,
        fields={"drug": 0.1},
        breaks=[0.2],
    )


def fisher(rate=1.0):
    import phenocore as pc

    model = pc.Model(motility=lambda y, rho, e: y, growth=lambda y, rho, e: rate - rho)
    return pc.Problem(model, pc.Grid((0, 4), dx=0.5, dy=0.5), lambda x, y: np.exp(-x) / 3)


def arrays(run):
    return {"t": run.t, "n": run.n, "e": run.e} | run.fields


def answers():
    """By name, functions that give a dict of numbers or arrays, or else text."""
    import phenocore as pc
    from phenocore._support import progress

    def walk(problem):
        return pc.simulate(problem, TIMES, cells_per_site=37, seed=1, step=0.01)

    def speeds():
        terms = vars(fisher().model) | {"phenotype_diffusion": 0.1}
        return {
            rate: pc.spreading_speed(pc.Model(**terms | {"switching": rate}), fisher().grid)
            for rate in (0, 1)
        }

    def sweep():
        delay, progress.DELAY = progress.DELAY, 0  # so that a bar is due at once
        try:
            found = pc.sweep(lambda r: pc.solve(fisher(r), 1).cell_number(), {"r": [1, 2]})
        finally:
            progress.DELAY = delay
        return {"cells": found.values}

    def save_and_load():
        with tempfile.TemporaryDirectory() as folder:
            walk(fisher()).save(Path(folder, "run.npz"))
            return arrays(pc.load(Path(folder, "run.npz")))

    def explorer(run):
        def show(rate):
            result = run(fisher(rate))
            return [result, pc.explore.Panel(result.x, {"ρ": result.rho}, t=result.t)]

        return pc.explore.Explorer(show, {"rate": [1, 2]})

    return {
        "solve": lambda: arrays(pc.solve(every_term(), TIMES)),
        "simulate": lambda: arrays(walk(fisher())),
        "simulate with fields": lambda: arrays(walk(every_term())),
        "spreading_speed": speeds,
        "grid_error": lambda: pc.grid_error(fisher(), 1),
        "sweep": sweep,
        "save and load": save_and_load,
        "explorer of simulate": lambda: explorer(walk).to_html(),
        "explorer of solve": lambda: explorer(lambda p: pc.solve(p, TIMES)).to_html(),
    }


def refusals():
    """By name, functions that need another library, or that would use one."""
    import phenocore as pc

    def too_late(rate):
        raise AssertionError("The work began before the library was missed.")

    explorer = pc.explore.Explorer(lambda a: pc.explore.Panel([0], {"a": [a]}), {"a": [1]})
    return {
        "fit": lambda: pc.fit(too_late, [1], [1, 2], [[1, 1]], guess={"rate": 1}),
        "MasterEquation": lambda: pc.lattice.MasterEquation(fisher(), 1e6),
        "pc.paper": lambda: pc.paper,
        "import phenocore.paper": lambda: __import__("phenocore.paper"),
        "pc.plot": lambda: pc.plot,
        "import phenocore.plot": lambda: __import__("phenocore.plot"),
        "exact": lambda: pc.simulate(fisher(), 1, cells_per_site=37, method="exact"),
        "to_xarray": lambda: pc.simulate(fisher(), 0, cells_per_site=37).to_xarray(),
        "widget": explorer.widget,
        "display": explorer._repr_mimebundle_,
    }


class Without:
    """Stands in for one of Python's finders of modules, and cannot see some libraries."""

    def __init__(self, finder, libraries):
        self.finder, self.libraries = finder, libraries

    def find_spec(self, name, *where):
        hidden = name.partition(".")[0] in self.libraries
        return None if hidden else self.finder.find_spec(name, *where)


def outcome(function):
    try:
        return function()
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback is not pickled
        return error


if __name__ == "__main__":
    _, path, *libraries = sys.argv
    assert not set(libraries) & set(sys.modules)
    sys.meta_path[:] = [Without(finder, libraries) for finder in sys.meta_path]
    warnings.simplefilter("error")
    outcomes = {name: outcome(use) for name, use in (answers() | refusals()).items()}
    Path(path).write_bytes(pickle.dumps(outcomes))
