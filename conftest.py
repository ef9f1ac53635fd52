"""Settings shared by the tests, the doctests and nbval."""

import os
from functools import partial

import nbval.kernel
from hypothesis import settings

# Progress bars and the notice about compiling come and go with the machine and its cache.
os.environ["TQDM_DISABLE"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def execute_with_history(kernel, source, allow_stdin=None):
    """IPython looks for a cell's final semicolon in the history, which nbval turns off."""
    return kernel.kc.execute(source, allow_stdin=allow_stdin, stop_on_error=False)


nbval.kernel.RunningKernel.execute_cell_input = execute_with_history
nbval.kernel.start_new_kernel = partial(
    nbval.kernel.start_new_kernel, extra_arguments=["--HistoryManager.hist_file=:memory:"]
)


def pytest_collectstart(collector):
    """nbval compares text alone. Pictures, HTML and typeset maths are not stored."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/latex")
