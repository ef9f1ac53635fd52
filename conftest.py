"""Settings shared by the tests, the doctests and nbval."""

import os

import kernels
import matplotlib
import nbformat
import nbval.kernel
import nbval.plugin
import pytest
import runs
import startup
from contents import ROOT, listed
from hypothesis import settings
from jupyter_client import KernelManager

from phenocore._support import twins

# Progress bars and the notice about compiling come and go with the machine and its cache.
os.environ["TQDM_DISABLE"] = "1"
PASSED = pytest.StashKey()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
matplotlib.use("agg")
startup.default_style()


def execute_with_history(kernel, source, allow_stdin=None):
    """IPython looks for a cell's final semicolon in the history, which nbval turns off."""
    return kernel.kc.execute(source, allow_stdin=allow_stdin, stop_on_error=False)


nbval.kernel.RunningKernel.execute_cell_input = execute_with_history
nbval.kernel.KernelManager = lambda **_: kernels.manager(KernelManager, static=True)


def pytest_addoption(parser):
    parser.addoption("--without-twins", action="store_true", help="run the NumPy form")


def pytest_configure(config):
    """NUMBA_DISABLE_JIT would do the same, but also make the exact simulator crawl."""
    if config.getoption("without_twins"):
        twins.compiled = dict


def pytest_ignore_collect(collection_path):
    """In book/, only the chapters are tests."""
    if ROOT / "book" in collection_path.parents and collection_path not in listed(".ipynb"):
        return True
    return None


def pytest_collectstart(collector):
    """nbval compares text alone. Pictures, HTML, Markdown and maths are not stored.

    Only libraries write to stderr: our warnings are displayed, and so compared.
    """
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/latex", "text/markdown", "stderr")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """nbval fails a cell that warns, but does not say what the warning was."""
    try:
        result = yield
    finally:
        for text in kernels.our_warnings(getattr(item, "test_outputs", None) or []):
            item.add_report_section("call", "warning", f"{item.path.name}: {text}")
    if isinstance(item, nbval.plugin.IPyNbCell):
        keep_for_the_build(item)
    return result


def keep_for_the_build(item):
    """A chapter whose cells have all passed, in order, need not run again for the site."""
    passed = item.parent.stash.setdefault(PASSED, [])
    passed.append(item)
    cells = kernels.code_cells(item.parent.nb)
    if [done.cell_num for done in passed] == list(range(len(cells))):
        for done in passed:
            outputs = kernels.without_stderr(nbformat.from_dict(done.test_outputs))
            done.cell.update(outputs=outputs, execution_count=done.cell_num + 1)
        runs.keep(item.path, item.parent.nb)
