import json
from pathlib import Path

import numpy as np
import pytest

import phenocore as pc


@pytest.fixture
def run():
    problem = pc.Problem(pc.Model(motility=1), pc.Grid((0, 4), dx=1, dy=0.5), n0=1, e0=0.2)
    return pc.simulate(problem, [0, 1], cells_per_site=10)


def test_a_saved_run_comes_back_whole(run, tmp_path):
    run.save(tmp_path / "no suffix")
    back = pc.load(str(tmp_path / "no suffix"))
    for name in ("grid", "settings", "stats", "version"):
        assert getattr(back, name) == getattr(run, name)
    for name in "tne":
        assert np.array_equal(getattr(back, name), getattr(run, name))


def test_a_file_of_format_1_still_opens():
    """It holds exp(−t) times the start, x + y, to within the solver's tolerance."""
    old = pc.load(Path(__file__).parent / "data" / "format-1.npz")
    assert old.grid == pc.Grid((0, 3), (1, 2), dx=1, dy=0.5, geometry="disc")
    assert old.n == pytest.approx(np.exp(-old.t)[:, None, None] * (old.x[:, None] + old.y))
    assert old.e == pytest.approx(0.5) and old.fields == {}
    assert (old.version, old.settings) == ("0.1.0", {"method": "ROS34PW2", "rtol": 1e-8})


def test_a_failed_write_leaves_the_old_file_whole(run, tmp_path, monkeypatch):
    path = tmp_path / "run.npz"
    run.save(path)
    before = path.read_bytes()

    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        run.save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_truncated_or_corrupted_file_is_refused_or_unharmed(run, tmp_path):
    path = tmp_path / "run.npz"
    run.save(path)
    whole = path.read_bytes()
    for cut in range(0, len(whole), 13):
        path.write_bytes(whole[:cut])
        with pytest.raises(ValueError, match="truncated"):
            pc.load(path)
        path.write_bytes(whole[:cut] + bytes([whole[cut] ^ 0x11]) + whole[cut + 1 :])
        try:
            assert np.array_equal(pc.load(path).n, run.n)
        except ValueError as error:
            assert "run.npz" in str(error)


def test_foreign_pickled_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "other.npz"
    for contents in ({"n": np.ones(3)}, {"phenocore": np.array({"format": 1})}):
        np.savez(path, **contents)
        with pytest.raises(ValueError, match="not a file written by Solution.save"):
            pc.load(path)
    np.savez(path, phenocore=json.dumps({"format": 3}))
    with pytest.raises(ValueError, match="format 3.*Upgrade"):
        pc.load(path)


def test_a_file_of_format_2_still_opens():
    """Its fields are the time, and the steady ramp between walls held at 0 and 3."""
    old = pc.load(Path(__file__).parent / "data" / "format-2.npz")
    assert list(old.fields) == ["n_clock", "ramp"] and old.n == pytest.approx(1)
    assert old.fields["n_clock"] == pytest.approx(old.t[:, None] + 0 * old.x)
    assert old.fields["ramp"] == pytest.approx(old.x + 0 * old.t[:, None])


def test_fields_are_saved_and_labelled(tmp_path):
    fields = {"O2": pc.Field(reaction=lambda x: x), "file": pc.Field(reaction=1)}
    run = pc.solve(
        pc.Problem(pc.Model(fields=fields), pc.Grid((0, 2), dx=1, dy=1), 1), [1, 2]
    )
    run.save(tmp_path / "run.npz")
    back, table = pc.load(tmp_path / "run.npz"), run.to_xarray()
    assert list(back.fields) == ["O2", "file"]
    assert np.array_equal(back.fields["O2"], run.fields["O2"])
    assert table["O2"].sel(t=2, x=1.5) == pytest.approx(3)
