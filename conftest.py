"""Settings shared by the tests, the doctests and nbval."""

import os

import kernels
import matplotlib
import nbval.kernel
import pytest
import startup
from contents import ROOT, listed
from hypothesis import settings
from jupyter_client import KernelManager

# Progress bars and the notice about compiling come and go with the machine and its cache.
os.environ["TQDM_DISABLE"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
matplotlib.use("agg")
startup.default_style()


def execute_with_history(kernel, source, allow_stdin=None):
    """IPython looks for a cell's final semicolon in the history, which nbval turns off."""
    return kernel.kc.execute(source, allow_stdin=allow_stdin, stop_on_error=False)


nbval.kernel.RunningKernel.execute_cell_input = execute_with_history
nbval.kernel.KernelManager = lambda **_: kernels.manager(KernelManager)


def pytest_ignore_collect(collection_path):
    """In book/, only the chapters are tests."""
    if ROOT / "book" in collection_path.parents and collection_path not in listed(".ipynb"):
        return True
    return None


def pytest_collectstart(collector):
    """nbval compares text alone. Pictures, HTML and typeset maths are not stored.

    Only libraries write to stderr: our warnings are displayed, and so compared.
    """
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/latex", "stderr")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """nbval fails a cell that warns, but does not say what the warning was."""
    try:
        return (yield)
    finally:
        for text in kernels.our_warnings(getattr(item, "test_outputs", None) or []):
            item.add_report_section("call", "warning", f"{item.path.name}: {text}")
