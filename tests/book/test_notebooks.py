"""No cell may escape nbval, and no figure may go undescribed."""

import itertools
import re
import subprocess
from pathlib import Path

import nbformat
import pytest
import runs
from chapters import NOTEBOOKS, ROOT, all_cells, code_cells, draws
from kernels import warnings_in
from references import CAPTION

every_notebook = pytest.mark.parametrize("name", NOTEBOOKS)


def printed(cells):
    return "".join(output.get("text", "") for cell in cells for output in cell.outputs)


def escapes(cell):
    """Why nbval or the build would not check this cell, if they would not."""
    tags = " ".join(cell.metadata.get("tags", []))
    if cell.execution_count is None:
        return "it has no execution count: run make refresh"
    if any(word in tags for word in ("nbval", "skip-execution", "raises-exception")):
        return "of its tags"
    if "NBVAL_" in cell.source or "PYTEST_VALIDATE" in cell.source:
        return "of a marker in its comments"
    for output in cell.outputs:
        if set(output.get("data", {"text/plain"})) != {"text/plain"}:
            return "it stores more than text: run make refresh"
        if output.output_type == "error" or output.get("name") == "stderr":
            return "it stores an error or a warning"
    return None


@every_notebook
def test_every_cell_is_compared(name):
    for cell in code_cells(name):
        assert not escapes(cell), f"{cell.id} is not checked, because {escapes(cell)}"


@pytest.mark.parametrize(
    "change",
    [
        {"execution_count": None},
        {"metadata": {"tags": ["nbval-ignore-output"]}},
        {"source": "# NBVAL_SKIP"},
        {"outputs": [nbformat.v4.new_output("display_data", {"image/png": ""})]},
    ],
)
def test_the_guard_notices_each_way_out(change):
    assert escapes(nbformat.v4.new_code_cell(**{"execution_count": 1} | change))


@every_notebook
def test_every_figure_has_a_caption_alt_text_and_a_number(name):
    for cell, after in itertools.pairwise(all_cells(name)):
        assert draws(cell) == after.source.startswith(CAPTION), cell.id
        if draws(cell):
            assert cell.metadata.mystnb.image.alt
            assert re.search(r"\d", printed([cell]))


@every_notebook
def test_what_the_site_folds_jupyterlab_folds_too(name):
    for cell in code_cells(name):
        folded = {"hide-input", "hide-cell"} & set(cell.metadata.get("tags", []))
        assert bool(folded) == cell.metadata.get("jupyter", {}).get("source_hidden", False)


@every_notebook
def test_a_folded_cell_opens_with_the_comment_that_labels_it(name):
    for cell in code_cells(name):
        if "hide-input" in cell.metadata.get("tags", []):
            assert re.match(r"# [A-Z]", cell.source), cell.id


@every_notebook
def test_readers_are_shown_numbers_and_not_the_verdicts_of_tests(name):
    shown = printed(code_cells(name)).replace("converged: True", "")  # a fit's own report
    assert not re.findall(r".*\b(?:True|False)\b.*", shown)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_every_committed_notebook_is_in_the_contents():
    command = ["git", "-c", "safe.directory=*", "ls-files", "book/*.ipynb"]
    committed = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert committed and {Path(file).stem for file in committed} <= set(NOTEBOOKS)


@every_notebook
def test_it_did_not_warn_when_the_book_was_built(folder, name):
    """That run drew every frame of the explorers, which nbval does not."""
    run = nbformat.read(runs.file_of(NOTEBOOKS[name]), as_version=4)
    assert not (warned := warnings_in(run)), f"{name}.ipynb warned: {warned}"


def test_our_numbers_in_the_comparison_are_those_that_the_chapters_print():
    page = (ROOT / "book" / "reproducing.md").read_text(encoding="utf-8")
    table = page.split("## Front positions")[1].split("## Differences")[0]
    rows = [line.split("|") for line in table.splitlines() if line.startswith("|")][2:]
    chapters = 3 * ["range-expansion"] + 3 * ["go-or-grow"] + 2 * ["t-cells"]
    for row, name in zip(rows[:-1], chapters, strict=True):
        # That one panel of the paper's needs its own scheme, and not only its equation.
        shown_in = "differences" if "T cells 0.5" in row[1] else "paper-figures"
        for converged, chapter in ((row[4], shown_in), (row[5], name)):
            shown = re.findall(r"\d+\.\d+", printed(code_cells(chapter)))
            # The page promises that the chapters' default tolerance is good to 0.1.
            assert min(abs(float(converged) - float(number)) for number in shown) <= 0.1
