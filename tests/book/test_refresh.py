"""What `make refresh` stores, nbval accepts."""

import os
import shutil
import subprocess
import sys

import nbformat
from chapters import ROOT

COMPILES = """from phenocore.lattice.events import sensed
print(sensed(1.0, 2.0, 3.0))"""


def test_nbval_passes_with_a_cold_cache_and_a_final_semicolon(tmp_path):
    cells = [nbformat.v4.new_code_cell(code) for code in (COMPILES, "1 + 1;", "2 + 2")]
    path = tmp_path / "tiny.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    shutil.copy(ROOT / "conftest.py", tmp_path)

    def cold(cache, *arguments):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        del variables["TQDM_DISABLE"]
        command = [sys.executable, *arguments, path]
        return subprocess.run(command, cwd=tmp_path, env=variables).returncode

    assert cold("first", ROOT / "book" / "_tools" / "refresh.py") == 0
    stored = nbformat.read(path, as_version=4).cells
    assert [len(cell.outputs) for cell in stored] == [1, 0, 1]
    assert cold("second", "-m", "pytest", "--nbval") == 0
