"""With NumPy alone, the package gives the same answers, or says what it lacks."""

import pickle
import subprocess
import sys

import numpy_only
import pytest

from phenocore._support import checks
from phenocore.rules.terms import TERMS

HIDDEN = ["numba", "llvmlite", "scipy", "matplotlib", "tqdm"]
HIDDEN += ["ipywidgets", "IPython", "xarray", "pandas", "cloudpickle"]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    path = tmp_path_factory.mktemp("numpy-only") / "outcomes.pickle"
    command = [sys.executable, numpy_only.__file__, path, *HIDDEN]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")  # no bar, no notice
    return pickle.loads(path.read_bytes())


def test_the_model_has_every_term():
    model = numpy_only.every_term().model
    assert [name for name in TERMS if not getattr(model, name)] == []


@pytest.mark.parametrize("name", numpy_only.answers())
def test_the_answer_is_that_of_the_whole_installation(outcomes, name):
    found, expected = outcomes[name], numpy_only.answers()[name]()
    if isinstance(found, Exception):
        raise found
    if isinstance(expected, str):
        assert found == expected
    else:
        assert found.keys() == expected.keys()
        for key, values in expected.items():
            assert found[key] == pytest.approx(values, rel=1e-9, abs=1e-12), key


@pytest.mark.parametrize(
    ("name", "library", "instead"),
    [
        ("fit", "scipy", "sweep"),
        ("MasterEquation", "scipy", "simulate"),
        ("pc.paper", "scipy", "phenocore.solve"),
        ("import phenocore.paper", "scipy", "phenocore.solve"),
        ("pc.plot", "matplotlib", "phenocore.explore"),
        ("import phenocore.plot", "matplotlib", "phenocore.explore"),
        ("exact", "numba", 'method="steps"'),
        ("to_xarray", "xarray", "arrays"),
        ("widget", "ipywidgets", "to_html()"),
    ],
)
def test_what_needs_a_library_names_it_and_another_way(outcomes, name, library, instead):
    error = outcomes[name]
    assert isinstance(error, ModuleNotFoundError) and error.name == library
    assert f"needs {library}" in str(error) and instead in str(error)


def test_an_explorer_is_displayed_as_plain_html(outcomes):
    assert "<svg" in outcomes["display"]["text/html"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import its_own_need", "No module named 'its_own_need'"),
        ("import broken.part", "No module named 'broken.part'"),
        ("raise ImportError('too old', name='broken')", "too old"),
    ],
)
def test_a_broken_library_is_not_called_missing(tmp_path, monkeypatch, source, message):
    (tmp_path / "broken.py").write_text(source, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=f"^{message}"):
        checks.installed("broken", "This", "do without")
