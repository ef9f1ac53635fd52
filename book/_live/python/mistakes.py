"""Errors and warnings as the reader should see them: at their own lines, and no others."""

import linecache
import re
import sys
import traceback
from typing import Any

FILE = "<your code>"
MOST_LINES = 4  # of the calls that led to an error
MOST_TEXT = 2000  # characters of its message
LIBRARIES = {"scipy": "SciPy", "matplotlib": "Matplotlib", "numba": "Numba"}
NOT_HERE = (
    "{} is not in the browser, which has only NumPy, phenocore and Python's own modules. "
    "To use it, press Download, and go on in a notebook with the package installed."
)
HINTS = {  # for a message that matches
    r"bitwise_xor|for \^:": "For a power, write ** and not ^.",
    r"name '(Explorer|Heatmap|Panel)' is not": "First, from phenocore.explore import {}.",
    r"name 'np' is not": "First, import numpy as np.",
    r"name 'pc' is not": "First, import phenocore as pc.",
}
NO_MEMORY = (
    "MemoryError: Python ran out of the memory that a browser gives it. Use a coarser grid "
    "or fewer times, or press Download and use the installed package."
)


def explain(error: BaseException) -> dict[str, Any]:
    """The text to show, and the line to mark, which is 0 if none is to blame."""
    if isinstance(error, SyntaxError) and error.filename == FILE and error.lineno:
        lines, text = [error.lineno], f"{type(error).__name__}: {error.msg}"
        if _source(error.lineno).startswith(("%", "!")):
            text += ". Lines that start with % or ! work only in a notebook."
    else:
        lines, text = (
            _own_lines(error)[-MOST_LINES:],
            _message(error)[:MOST_TEXT],
        )
    for pattern, hint in HINTS.items():
        if found := re.search(pattern, text):
            text += f"\n{hint.format(*found.groups())}"
    quoted = "".join(f"Line {line}: {_source(line)}\n" for line in lines)
    return {"text": quoted + text, "line": lines[-1] if lines else 0}


def show_warning(message: Any, category: type, *_: Any, **__: Any) -> None:
    """Blames the reader's line that is running, whichever library raised it."""
    lines = [line for f, line in traceback.walk_stack(None) if f.f_code.co_filename == FILE]
    place = f" at line {lines[0]}" if lines else ""
    sys.stderr.write(f"{category.__name__}{place}: {message}\n")


def _source(line: int) -> str:
    return linecache.getline(FILE, line).strip()[:200]


def _own_lines(error: BaseException | None) -> list[int]:
    """Outermost first. The package raises a rule's error again, so follow the causes."""
    lines: dict[int, None] = {}
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename == FILE:
                lines.pop(line, None)
                lines[line] = None
        error = error.__cause__
    return list(lines)


def _message(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return NO_MEMORY
    if isinstance(error, ModuleNotFoundError) and error.name:
        library = error.name.split(".")[0]
        if library not in sys.modules:
            # The package says what needed it, and what would do in its place.
            need, _, instead = str(error).partition(
                f"Run `pip install {library}`, or else "
            )
            missing = NOT_HERE.format(LIBRARIES.get(library, library))
            return f"{need}{missing} Or else {instead}" if instead else missing
    text = "".join(
        traceback.TracebackException.from_exception(error).format_exception_only()
    )
    return text.removeprefix(f"{type(error).__module__}.").strip()
