import numpy as np
import pytest

import phenocore as pc


def test_the_papers_sites_are_the_centres():
    grid = pc.Grid((-0.05, 25.05), dx=0.1, dy=0.02)
    assert grid.x == pytest.approx(np.linspace(0, 25, 251), abs=1e-12)
    assert grid.y == pytest.approx(np.linspace(0.01, 0.99, 50))


@pytest.mark.parametrize(
    ("geometry", "size"), [("line", 2), ("disc", 8 * np.pi), ("sphere", 26 * 4 * np.pi / 3)]
)
def test_volumes_add_up_to_the_shell(geometry, size):
    grid = pc.Grid((1, 3), dx=0.25, dy=1, geometry=geometry)
    assert grid.volumes.sum() == pytest.approx(size, rel=1e-14)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x_range": (1, 0)}, ValueError, "x_range.*reversed"),
        ({"y_range": (1, 1)}, ValueError, "y_range.*empty"),
        ({"x_range": 5}, TypeError, "x_range must be a pair"),
        ({"x_range": (0, np.inf)}, ValueError, "x_range must be finite"),
        ({"dx": 0.3}, ValueError, "dx=0.3 does not divide.*Use dx=1/3"),
        ({"dy": 2}, ValueError, "dy=2 does not divide"),
        ({"dx": 0}, ValueError, "dx must be greater than zero"),
        ({"dy": "0.1"}, TypeError, "dy must be a real number"),
        ({"geometry": "cube"}, ValueError, "geometry must be one of"),
        ({"geometry": "disc", "x_range": (-1, 1)}, ValueError, "x_range is a radius"),
        ({"dx": 1e-9, "dy": 1e-3}, ValueError, "memory limit.*PHENOCORE_MEMORY_GB"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        pc.Grid(**{"x_range": (0, 1), "dx": 0.1, "dy": 0.5} | change)


def test_the_memory_limit_is_adjustable(monkeypatch):
    monkeypatch.setenv("PHENOCORE_MEMORY_GB", "0.001")
    with pytest.raises(ValueError, match="memory limit of 0.001 GB"):
        pc.Grid((0, 100), dx=0.1, dy=0.02)
    monkeypatch.setenv("PHENOCORE_MEMORY_GB", "1e6")
    assert pc.Grid((0, 1), dx=1e-9, dy=1e-3).shape == (10**9, 1000)
    monkeypatch.setenv("PHENOCORE_MEMORY_GB", "lots")
    with pytest.raises(ValueError, match="PHENOCORE_MEMORY_GB must be a number"):
        pc.Grid((0, 1), dx=1, dy=1)
