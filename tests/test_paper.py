import numpy as np
import pytest
from sampling import long_case

import phenocore as pc


@pytest.mark.parametrize("length, options", [(15, {"rtol": 1e-4}), long_case(18, {})])
def test_the_printed_scheme_gives_the_published_t_cell_front(length, options):
    grid = pc.Grid((-0.05, length + 0.05), dx=0.1, dy=0.02)  # the rest changes nothing
    solution = pc.paper.solve(pc.examples.t_cells(0.5, grid=grid), 50, **options)
    assert solution.front_position() == pytest.approx(11.45, abs=0.005)


@pytest.mark.parametrize("rule", ["cell", "ecm"])
def test_it_agrees_with_midpoint_sensing_where_phenotype_diffuses_fast(rule):
    grid = pc.Grid((-0.05, 3.05), dx=0.1, dy=0.05)
    problem = pc.examples.go_or_grow(rule, sensing="midpoint", grid=grid)
    printed, ours = pc.paper.solve(problem, [0, 1]), pc.solve(problem, [0, 1])
    assert np.abs(printed.n - ours.n).sum() < 2e-3 * ours.n.sum()
    assert printed.e == pytest.approx(ours.e, abs=2e-4)


def test_terms_that_it_lacks_are_refused():
    with pytest.raises(ValueError, match="no taxis"):
        pc.paper.solve(pc.examples.go_or_grow(taxis=1), 1)
