"""The book's notebooks, and a way to run some of their cells."""

from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[1]
NOTEBOOKS = {path.stem: path for path in sorted((ROOT / "book").glob("*.ipynb"))}
CHAPTERS = [name for name in NOTEBOOKS if name != "index"]


def code_cells(name):
    cells = nbformat.read(NOTEBOOKS[name], as_version=4).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def run_tagged(name, tag):
    """Run the cells with a tag. Return the names they define, and their explorers."""
    namespace, explorers = {}, []
    for cell in code_cells(name):
        if tag in cell.metadata.get("tags", []):
            code, call, arguments = cell.source.partition("Explorer(")
            exec(code, namespace)
            if call:
                explorers.append(eval(call + arguments, namespace))
    return namespace, explorers
