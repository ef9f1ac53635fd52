"""What each release pickles for `test_pickles.py`. To store the pickles of a release:

    python tests/pickled.py COMMIT

Stored pickles name the functions below, so keep their names and what they compute.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import phenocore as pc

TESTS = Path(__file__).resolve().parent
FOLDER = TESTS / "data" / "pickles"
TIMES = [0, 0.5, 1]
CELLS = [[3, 1], [0, 2], [1, 0]]


def wandering(y, rho, e):
    return (1 - y) * (1 - rho / 4)


def in_proportion(y, rho, e):
    return y


def digesting(y, n):
    return y * n


def sloping(x, y):
    return (3 - x) * y


def weight(y):
    return 1 - y / 2


def breathing(oxygen, demand):
    return -demand * oxygen


def clearing(drug):
    return -drug


def dosing(t):
    return t < 0.5


def dividing(y, rho, e, oxygen):
    return y * oxygen


def dying(y, rho, e, drug):
    return drug


def nearby(y, to):
    return np.exp(-((to - y) ** 2))


def grid():
    return pc.Grid((0, 3), dx=1, dy=0.5)


def plain():
    """A problem that every release can hold."""
    model = pc.Model(
        motility=wandering,
        growth=in_proportion,
        degradation=digesting,
        taxis=0.1,
        sensing="midpoint",
    )
    return pc.Problem(model, grid(), sloping, e0=0.5)


def with_fields():
    model = pc.Model(
        motility=wandering,
        taxis={"oxygen": in_proportion},
        division=dividing,
        death=dying,
        switching=0.3,
        offspring=nearby,
        mutation=0.1,
        totals={"demand": weight},
        fields={
            "oxygen": pc.Field(1, breathing, walls=(None, 1), steady=True),
            "drug": pc.Field(0.2, clearing, walls=(dosing, None)),
        },
    )
    return pc.Problem(model, grid(), sloping, fields={"drug": 0.2}, breaks=[0.5])


def decay(rate):
    return pc.Problem(pc.Model(growth=-rate), grid(), 1)


def survivors(rate):
    return pc.solve(decay(1 / rate), 1, rtol=1e-6).rho[0, 0]


def walker():
    return pc.Problem(pc.Model(motility=1), pc.Grid((0, 2), dx=1, dy=1), [[1], [0]])


def used_rates(problem, **state):
    rates = pc.lattice.Rates(problem.model, problem.grid, cells_per_site=4)
    rates(CELLS, [1, 2, 0], **state)
    return rates


def objects():
    """By name, all that the release at hand can make."""
    observed = np.exp(-0.7 * np.outer([1, 2], [1, 1]))
    found = {
        "grid": pc.Grid((0, 3), (1, 2), dx=1, dy=0.5, geometry="disc"),
        "model": plain().model,
        "problem": plain(),
        "solved": pc.solve(plain(), TIMES, rtol=1e-6),
        "simulated": pc.simulate(walker(), TIMES, cells_per_site=20, seed=1),
        "rates": used_rates(plain()),
        "master": pc.lattice.MasterEquation(walker(), cells_per_site=1),
        "fit": pc.fit(decay, [1, 2], [1, 2], observed, guess={"rate": 1}),
        "sweep": pc.sweep(survivors, {"rate": [0, 1, 2]}),
        "error": pc.SolverError(1.5, "the cells ran out"),
    }
    if hasattr(pc, "Field"):
        found |= {
            "model with fields": with_fields().model,
            "problem with fields": with_fields(),
            "solved with fields": pc.solve(with_fields(), TIMES, rtol=1e-6),
            "rates with fields": used_rates(with_fields(), fields={"oxygen": 1, "drug": 1}),
            "grid error": pc.grid_error(plain(), 1),
        }
    if hasattr(pc.Problem, "after"):
        found["late problem"] = pc.Problem.after(pc.solve(decay(1), 1), decay(2).model)
    return found


def write(commit):
    """Each object is pickled apart, so that one that cannot be read spoils no other."""
    packed = {name: pickle.dumps(value) for name, value in objects().items()}
    (FOLDER / f"{commit}.pickle").write_bytes(pickle.dumps(packed))
    print(f"Stored {len(packed)} objects made by {pc.__file__}")


if __name__ == "__main__":
    (commit,) = sys.argv[1:]
    archive = subprocess.check_output(
        ["git", "archive", commit, "phenocore"], cwd=TESTS.parent
    )
    with tempfile.TemporaryDirectory() as release:
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        subprocess.run(
            [sys.executable, "-c", f"import pickled; pickled.write({commit!r})"],
            cwd=release,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([release, str(TESTS)])},
            check=True,
        )
