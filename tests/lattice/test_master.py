import numpy as np
import pytest
from scipy import stats

import phenocore as pc
from phenocore.lattice import MasterEquation

SITE = pc.Grid((0, 1), dx=1, dy=1)


def test_pure_death_is_binomial():
    master = MasterEquation(pc.Problem(pc.Model(growth=-1), SITE, 1), 12)
    expected = stats.binom.pmf(master.cells.ravel(), 12, np.exp(-0.7))
    assert master.distribution(0.7)[0] == pytest.approx(expected, abs=1e-13)


def test_pure_birth_is_geometric_and_its_truncation_is_checked():
    master = MasterEquation(pc.Problem(pc.Model(growth=1), SITE, 1), 1, max_per_site=60)
    expected = stats.geom.pmf(master.cells.ravel(), np.exp(-1))
    assert master.distribution(1)[0] == pytest.approx(expected, abs=1e-13)
    with pytest.raises(ValueError, match="Raise max_per_site"):
        master.distribution(3)


def test_free_walkers_settle_to_a_multinomial():
    model = pc.Model(motility=1, phenotype_diffusion=1)
    problem = pc.Problem(model, pc.Grid((0, 2), dx=1, dy=0.5), lambda x, y: x < 1)
    master = MasterEquation(problem, 4)
    assert len(master.cells) == 35
    assert master.generator.sum(axis=0) == pytest.approx(0, abs=1e-13)
    expected = stats.multinomial.pmf(master.cells.reshape(-1, 4), 4, [0.25] * 4)
    assert master.distribution(30)[0] == pytest.approx(expected, abs=1e-12)


def test_a_large_lattice_is_refused_with_its_size():
    with pytest.raises(ValueError, match=r"up to 10\^\d+ states"):
        MasterEquation(pc.examples.go_or_grow(), 200)
    walkers = pc.Problem(pc.Model(motility=1), pc.Grid((0, 10), dx=1, dy=1), 1)
    with pytest.raises(ValueError, match="up to 10,015,005 states"):  # C(29, 9)
        MasterEquation(walkers, 2)
