"""Which kept runs are reused."""

import pytest
import runs
from chapters import NOTEBOOKS
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from startup import WARNING

CHAPTER = NOTEBOOKS["index"]
ANSWER = new_output("stream", text="42")


def notebook(code="print(6 * 7)", prose="Words.", outputs=()):
    cells = [new_markdown_cell(prose), new_code_cell(code, outputs=list(outputs))]
    return new_notebook(cells=cells)


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "FOLDER", tmp_path)
    runs.keep(CHAPTER, notebook(outputs=[ANSWER]))
    return runs.file_of(CHAPTER)


def test_a_change_of_prose_keeps_the_run_and_a_change_of_code_does_not():
    assert runs.restore(CHAPTER, edited := notebook(prose="Other words."))
    assert edited.cells[0].source == "Other words." and edited.cells[1].outputs == [ANSWER]
    assert not runs.restore(CHAPTER, notebook(code="print(6 * 9)"))


def test_a_run_is_not_reused_with_other_software(monkeypatch):
    assert "def solve(" in runs.software() and "'numpy'" in runs.software()
    monkeypatch.setattr(runs, "software", lambda: "newer")
    assert not runs.restore(CHAPTER, notebook())


@pytest.mark.parametrize("left", [None, b"", b"{}", b'{"cells": [', b"\xff"])
def test_a_lost_or_damaged_file_costs_only_a_run(kept, left):
    kept.unlink() if left is None else kept.write_bytes(left)
    assert not runs.restore(CHAPTER, notebook())
    runs.keep(CHAPTER, notebook(outputs=[ANSWER]))
    assert runs.restore(CHAPTER, notebook())


def test_a_run_that_warned_is_not_reused():
    warning = new_output("display_data", {"text/plain": "Beware"}, metadata={WARNING: True})
    runs.keep(CHAPTER, notebook(outputs=[warning]))
    assert not runs.restore(CHAPTER, notebook())
