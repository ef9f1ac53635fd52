"""Runs the reader's code in the browser, and draws its last expression."""

import ast
import io
import json
import linecache
import os
import shutil
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from channel import Bar, Stream, send
from mistakes import FILE, explain, show_warning
from phenocore import Solution
from phenocore._support import progress
from phenocore.explore import Explorer, Heatmap, Panel, panel, svg

FOLDER = Path("/run")
explorers: dict[str, Explorer] = {}  # the latest, under the code that made it


def set_up() -> None:
    os.environ["PHENOCORE_MEMORY_GB"] = "1"  # all of Python has 4 at most, here
    vars(progress).update(new_bar=Bar, DELAY=0.3)


def handle(request: str) -> None:
    """Run `code`. If there are `positions`, move its explorer's controls there.

    If not, they stay as they were `before`, provided that they are the same controls.
    """
    asked = json.loads(request)
    sys.stdin = io.StringIO()  # nobody can answer input()
    with (
        redirect_stdout(Stream("printed")),
        redirect_stderr(Stream("warning")),
        warnings.catch_warnings(action="default"),
        np.errstate(all="warn", under="ignore"),  # undoes any seterr of an earlier run
    ):
        warnings.showwarning = show_warning
        try:
            _show(asked["code"], asked["positions"], asked.get("before"))
        except BaseException as error:
            if exhausted := isinstance(error, MemoryError):
                vars(sys.modules["__main__"]).clear()
            if not (isinstance(error, SystemExit) and error.code in (None, 0)):
                send("error", **explain(error), exhausted=exhausted)
        _mention_files()


def _show(code: str, positions: list[int] | None, before: dict | None) -> None:
    if positions is None or code not in explorers:
        explorers.clear()
        last = _execute(code)
        if not isinstance(last, Explorer):
            return _show_value(last)
        explorers[code] = last
    controls = explorers[code]._controls
    if positions is None:  # first, so that they can be moved even if this setting fails
        described = [
            {
                "label": str(c.label),
                "texts": c.texts,
                "start": c.start,
                "slides": c.is_slider,
            }
            for c in controls
        ]
        positions = [control.start for control in controls]
        # The stored explorer does not describe its controls, since its code is this code.
        if before and before.get("controls", described) == described:
            positions = before["positions"]
        send("controls", controls=described, positions=positions)
    send("drawing", **vars(explorers[code]._draw(positions)))


def _execute(code: str) -> Any:
    """Run it as a new script, in a new folder. Return the value of any last expression."""
    os.chdir("/")
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.chdir(FOLDER)
    linecache.cache[FILE] = (len(code), None, code.splitlines(True), FILE)
    module = sys.modules["__main__"] = ModuleType("__main__")
    tree, last = ast.parse(code, FILE), None
    if tree.body and isinstance(end := tree.body[-1], ast.Expr):
        last = compile(ast.Expression(end.value), FILE, "eval")
        tree.body.pop()
    exec(compile(tree, FILE, "exec"), vars(module))
    return eval(last, vars(module)) if last else None


def _show_value(value: Any) -> None:
    items = value if isinstance(value, list | tuple) and value else [value]
    if all(isinstance(item, Solution | Panel | Heatmap) for item in items):
        drawing = svg.draw(panel.panels(value))
        send("controls", controls=[], positions=[])
        send("drawing", **vars(drawing))
    elif any(isinstance(item, Explorer) for item in items):
        raise TypeError("An explorer must be alone on the last line.")
    elif value is not None:
        print(repr(value))


def _mention_files() -> None:
    """A file that the code writes is only in memory, which the reader cannot tell."""
    if names := [path.name for path in FOLDER.glob("*")]:
        print(
            f"Files are not kept in the browser: {', '.join(sorted(names))} will be lost. "
            "To keep one, press Download and run the script.",
            file=sys.stderr,
        )
