import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc

import phenocore as pc


def true_error(problem, times, exact):
    run, volumes = pc.solve(problem, times, rtol=1e-7), problem.grid.volumes
    right = exact(run.x, run.t[:, None])
    return (np.abs(run.rho - right) @ volumes / (right @ volumes)).max()


@pytest.mark.parametrize(
    ("geometry", "dimensions"), [("line", 1), ("disc", 2), ("sphere", 3)]
)
@pytest.mark.parametrize("dx", [0.5, 0.125])
def test_it_finds_the_error_in_a_spreading_bell(geometry, dimensions, dx):
    def bell(x, t):
        return np.exp(-(x**2) / (2 + 4 * t)) / (1 + 2 * t) ** (dimensions / 2)

    grid = pc.Grid((0, 12), dx=dx, dy=1, geometry=geometry)
    problem = pc.Problem(pc.Model(motility=1), grid, lambda x, y: bell(x, 0))
    expected = true_error(problem, [0.3, 2], bell)
    assert pc.grid_error(problem, [0.3, 2]) == pytest.approx({"x": expected, "y": 0}, 0.1)


def test_a_start_given_as_an_array_gives_much_the_same():
    grid = pc.Grid((0, np.pi), dx=np.pi / 16, dy=1)

    def mode(x, t):
        return 2 + np.exp(-t) * np.cos(x)

    problem = pc.Problem(pc.Model(motility=1), grid, mode(grid.x[:, None], 0))
    expected = true_error(problem, 1, mode)
    assert pc.grid_error(problem, 1)["x"] == pytest.approx(expected, 0.1)


def test_an_edge_that_falls_between_faces_counts():
    grid = pc.Grid((0, 12), dx=0.5, dy=1)
    problem = pc.Problem(pc.Model(motility=1), grid, lambda x, y: x < 6.2)
    expected = true_error(problem, 1, lambda x, t: erfc((x - 6.2) / np.sqrt(4 * t)) / 2)
    assert pc.grid_error(problem, 1)["x"] == pytest.approx(expected, 0.3)


def test_it_finds_the_error_in_a_pushed_front():
    def wave(x, t):
        return 1 / (1 + np.exp((x - 15 - 0.6 * t / np.sqrt(2)) / np.sqrt(2)))

    model = pc.Model(motility=1, growth=lambda y, rho, e: (1 - rho) * (rho - 0.2))
    problem = pc.Problem(model, pc.Grid((0, 50), dx=1, dy=1), lambda x, y: wave(x, 0))
    expected = true_error(problem, 40, wave)
    assert pc.grid_error(problem, 40)["x"] == pytest.approx(expected, 0.1)


def test_it_tells_phenotype_from_space():
    """The top mode of n_yy − y² n is a bell that decays at rate 1."""
    model = pc.Model(motility=1, phenotype_diffusion=1, growth=lambda y, rho, e: -(y**2))
    grid = pc.Grid((0, 1), (-6, 6), dx=0.5, dy=0.5)
    problem = pc.Problem(model, grid, lambda x, y: np.exp(-(y**2) / 2))
    expected = true_error(problem, 3, lambda x, t: np.sqrt(2 * np.pi) * np.exp(-t) + 0 * x)
    found = pc.grid_error(problem, 3)
    assert found["y"] == pytest.approx(expected, 0.1) and found["x"] < 1e-5


def test_discrete_states_have_no_error_and_full_sites_can_be_divided():
    model = pc.Model(
        motility=lambda y, rho, e: 1 - rho - e,
        switching=lambda y, rho, e, to: to > y,
        fields={"c": pc.Field(1, lambda c, rho: -rho * c, (None, 1))},
    )
    grid = pc.Grid((0, 4), (-0.5, 1.5), dx=0.5, dy=1)
    n0 = np.random.default_rng(0).dirichlet([1, 1, 1], 8)
    full = pc.Problem(model, grid, n0[:, :2], n0[:, 2], {"c": np.linspace(0, 1, 8)})
    assert pc.grid_error(full, 1) == pytest.approx({"x": 0, "y": 0}, abs=1e-9)


def edge(x, y):
    return x < 1.04


def spreading(start):
    return pc.Problem(pc.Model(motility=1), pc.Grid((0, 6), dx=0.25, dy=1), start)


def pickled(problem):
    return pickle.loads(pickle.dumps(problem))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("duplicate", "start"),
    [
        (copy.copy, lambda x, y: edge(x, y)),
        (copy.deepcopy, lambda x, y: edge(x, y)),
        (lambda p: replace(copy.deepcopy(p), breaks=[5]), lambda x, y: edge(x, y)),
        (lambda p: replace(pickled(pickled(p)), breaks=[5]), edge),
        (pickled, np.ones((24, 1)).cumsum(axis=0)),
    ],
)
def test_a_copy_has_the_same_error(duplicate, start):
    problem = spreading(start)
    assert pc.grid_error(duplicate(problem), 1) == pc.grid_error(problem, 1)


@pytest.mark.filterwarnings("error")
def test_a_copy_with_a_new_start_forgets_the_old():
    level = replace(spreading(edge), n0=1)
    assert pc.grid_error(level, 1)["x"] == pytest.approx(0, abs=1e-9)


def test_a_copy_that_lost_its_function_says_so(monkeypatch):
    original, saved = spreading(edge), pickle.dumps(spreading(edge))
    monkeypatch.delitem(globals(), "edge")  # as in another process
    for twin in (pickled(spreading(lambda x, y: x < 1.04)), pickle.loads(saved)):
        assert np.array_equal(twin.n0, original.n0)
        with pytest.warns(RuntimeWarning, match="n0 is taken to be exact.*pickl"):
            pc.grid_error(twin, 1)


def test_an_edge_just_beyond_a_face_counts():
    grid = pc.Grid((0, 12), dx=0.25, dy=1)
    problem = pc.Problem(pc.Model(motility=1), grid, lambda x, y: x < 1.04)
    # The grid holds 1 of the 1.04 that there should be. That is an error of first order.
    assert pc.grid_error(problem, 1)["x"] == pytest.approx(0.04 / 1.04, rel=0.25)


def test_a_start_whose_function_has_since_changed_is_taken_as_it_was():
    grid, width = pc.Grid((0, 20), dx=0.1, dy=1), [1]
    problem = pc.Problem(
        pc.Model(motility=1), grid, lambda x, y: np.exp(-(x**2) / width[0])
    )
    width[0] = 16
    with pytest.warns(RuntimeWarning, match="no longer gives the same values"):
        assert pc.grid_error(problem, 1)["x"] < 1e-3


def test_many_bins_of_width_one_are_not_silently_taken_for_states():
    model = pc.Model(switching=lambda y, rho, e, to: np.exp(-((y - to) ** 2)))
    problem = pc.Problem(model, pc.Grid((0, 1), (0, 10), dx=1, dy=1), 1)
    with pytest.warns(RuntimeWarning, match="taken for discrete states"):
        pc.grid_error(problem, 1)


def test_a_start_that_is_tied_to_its_grid_is_named_and_kept():
    grid = pc.Grid((0, 30), dx=0.5, dy=1)
    problem = pc.Problem(pc.Model(motility=1), grid, lambda x, y: np.isclose(x, 15.25))
    with pytest.warns(RuntimeWarning, match="or is tied to it"):
        assert pc.grid_error(problem, 4)["x"] < 0.01


@pytest.mark.parametrize(
    "start",
    [
        lambda x, y: np.linspace(1, 0, 24)[:, None] ** 4 + 0 * x,
        lambda x, y: (np.linspace(1, 0, 24) ** 4)[np.rint(4 * x - 0.4).astype(int)],
        lambda x, y: np.sqrt(5.9 - x),
    ],
    ids=["shape", "index", "nan"],
)
def test_a_start_that_fails_on_the_finer_grid_is_named_and_taken_as_an_array(start):
    problem = spreading(start)
    with pytest.warns(RuntimeWarning, match="finer dx, the start cannot be made from n0"):
        errors = pc.grid_error(problem, 1)
    assert errors == pc.grid_error(spreading(problem.n0.copy()), 1)
