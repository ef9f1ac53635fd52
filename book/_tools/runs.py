"""The last run of each chapter, kept in a file of its own with a digest of its inputs.

Any fault in such a file, or its loss, costs only a run.
"""

import hashlib
import json
import os
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import nbformat
from nbformat import NotebookNode

import kernels
import phenocore as pc
import startup
from contents import ROOT
from kernels import code_cells

FOLDER = ROOT / "_build" / "runs"


@cache
def software() -> str:
    """The source of the package and of the kernel's set-up, and every installed version."""
    files = sorted(Path(pc.__file__).parent.rglob("[!.]*.*"))
    files += [Path(kernels.__file__), Path(startup.__file__)]
    source = [f.read_bytes() for f in files if f.suffix in (".py", ".js")]
    return str([source, sorted({(d.name, d.version) for d in metadata.distributions()})])


def fingerprint(notebook: NotebookNode) -> str:
    code = [(cell.source, cell.metadata.get("tags")) for cell in code_cells(notebook)]
    return hashlib.sha256(json.dumps([software(), code]).encode()).hexdigest()


def file_of(chapter: Path) -> Path:
    return FOLDER / chapter.relative_to(ROOT)


def keep(chapter: Path, notebook: NotebookNode) -> None:
    """Store a finished run. One that warned is there for the tests, and is never reused."""
    inputs = None if kernels.warnings_in(notebook) else fingerprint(notebook)
    path = file_of(chapter)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    nbformat.write(NotebookNode(notebook, metadata={"inputs": inputs}), draft)
    draft.replace(path)


def restore(chapter: Path, notebook: NotebookNode) -> bool:
    """Give `notebook` the outputs of its last run, if nothing behind them has changed."""
    with suppress(Exception):
        last = nbformat.read(file_of(chapter), as_version=4)
        if last.metadata.inputs == fingerprint(notebook):
            for cell, ran in zip(code_cells(notebook), code_cells(last), strict=True):
                cell.update(outputs=ran.outputs, execution_count=ran.execution_count)
            return True
    return False
