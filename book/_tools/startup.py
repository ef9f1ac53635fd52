"""What a chapter's kernel does before its first cell, in the build and in the tests.

Libraries write passing notices to stderr, and which ones depends on the machine. So nothing
there counts as a fault, and our own warnings are displayed instead, with a mark.
"""

import gc
import inspect
import traceback
import warnings
from typing import Any

import matplotlib

WARNING = "our_warning"  # a key in the metadata of an output


def default_style() -> None:
    """Undo a matplotlibrc, wherever it was found."""
    defaults = matplotlib.rcParamsDefault
    matplotlib.rcParams.update({k: defaults[k] for k in defaults if k != "backend"})


def concerns_us(blamed_file: str) -> bool:
    """Whether a cell or the package raised the warning in hand, or is blamed for it.

    NumPy blames a cell for dividing by zero. The package may blame whatever called it.
    """
    frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())]
    outside = [frame for frame in frames if frame.f_code.co_filename != __file__]
    raiser = next(f for f in outside if not _module(f).endswith("warnings"))
    blamed = [frame for frame in frames if frame.f_code.co_filename == blamed_file]
    packages = {_module(frame).split(".")[0] for frame in [raiser, *blamed]}
    return bool(packages & {"__main__", "phenocore"})


def _module(frame: Any) -> str:
    return frame.f_globals.get("__name__", "")


def mark_our_warnings() -> None:
    from IPython.display import display

    to_stderr = warnings.showwarning

    def show(message: Any, category: type, filename: str, *rest: Any) -> None:
        if concerns_us(filename):
            text = f"{category.__name__}: {message}"
            display({"text/plain": text}, metadata={WARNING: True}, raw=True)
        else:
            to_stderr(message, category, filename, *rest)

    warnings.showwarning = show


if __name__ == "<run_path>":  # which is how kernels.py runs this
    gc.set_threshold(50_000)  # large libraries load faster with fewer searches for garbage
    default_style()
    mark_our_warnings()
