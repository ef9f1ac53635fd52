import sys

import numba
import numpy as np
import pytest

import phenocore as pc
from phenocore.lattice import draws, events
from phenocore.lattice.draws import unpack


@numba.njit
def sample(packed):
    rng = unpack(packed)
    return [(rng.random(), rng.standard_exponential()) for _ in range(1000)]


@pytest.mark.parametrize("known_layout", [True, False])
def test_a_kernel_draws_what_numpy_would(monkeypatch, known_layout):
    monkeypatch.setattr(draws, "KNOWN_LAYOUT", known_layout)
    rng, twin = np.random.default_rng(1), np.random.default_rng(1)
    assert sample(draws.pack(rng)) == sample.py_func(twin)
    assert rng.random() == twin.random()


def test_no_python_runs_inside_the_kernel_where_ctrl_c_would_crash_it(monkeypatch):
    walkers = pc.Problem(pc.Model(motility=1), pc.Grid((0, 4), dx=1, dy=1), 1)
    pc.simulate(walkers, 1, cells_per_site=10, method="exact")
    kernel, called = events.run, set()

    def watched(*args):
        sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_name))
        try:
            return kernel(*args)
        finally:
            sys.setprofile(None)

    monkeypatch.setattr(events, "run", watched)
    pc.simulate(walkers, 1, cells_per_site=10, method="exact")
    assert called - {"run"} == {"watched"}  # numba itself reports the kernel to profilers
