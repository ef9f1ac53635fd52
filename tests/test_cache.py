"""The disk cache of kernels, in a copy of the package that holds two tiny ones."""

import ast
import dis
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.extending import is_jitted

import phenocore as pc
from phenocore._support.sources import PACKAGE, kernel_files

INNER = """from .compiling import kernel
@kernel
def number():
    return 1
"""
OUTER = """from .compiling import inlined, kernel
from .inner import number
from ..lattice import transitions
sensed = inlined(transitions.sensed)
@kernel
def total():
    return number() + sensed(1.0, 0.0, 10.0)
"""
FULL_DISK = """import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "phenocore"
    shutil.copytree(PACKAGE, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "_compiled/inner.py").write_text(INNER, encoding="utf-8")
    (folder / "_compiled/outer.py").write_text(OUTER, encoding="utf-8")
    return folder


def run(copy, first=""):
    """The result in a new process, and whether it came from the cache."""
    code = "from phenocore._compiled.outer import total\n"
    code += "print(total(), len(total.stats.cache_hits))"
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", f"{first}\n{code}"],
        cwd=copy.parent,
        env=os.environ | {"PYTHONPATH": str(copy.parent), "NUMBA_CACHE_DIR": ""},
    )
    result, hits = map(float, printed.split())
    return result, "cached" if hits else "compiled"


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_a_change_in_any_kernel_and_nothing_else_renews_the_cache(copy):
    assert run(copy) == (11, "compiled")
    edit(copy / "grid.py", "import numpy as np", "import numpy as np  # edited")
    assert run(copy) == (11, "cached")
    edit(copy / "_compiled/inner.py", "return 1", "return 2")
    assert run(copy) == (12, "compiled")
    edit(copy / "lattice" / "transitions.py", "share * target", "2 * share * target")
    assert run(copy) == (22, "compiled")


def test_damaged_files_are_replaced(copy):
    run(copy)
    for damage in (lambda data: b"", lambda data: data[:500] + bytes(500) + data[1000:]):
        for path in copy.rglob("*.nb?"):
            path.write_bytes(damage(path.read_bytes()))
        assert run(copy) == (11, "compiled")
    assert run(copy) == (11, "cached")


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files")
def test_a_full_disk_neither_stops_a_run_nor_revives_old_code(copy):
    run(copy)
    edit(copy / "_compiled/inner.py", "return 1", "return 2")
    assert run(copy, FULL_DISK) == (12, "compiled")
    assert run(copy) == (12, "compiled")
    assert not list(copy.rglob("*.tmp*"))


def test_kernels_run_uncached_if_numba_lacks_the_internals(copy):
    edit(copy / "_compiled" / "cache.py", "numba.core.caching", "numba.core.moved")
    assert run(copy) == (11, "compiled")
    assert not list(copy.rglob("*.nb?"))


def test_every_function_and_constant_in_a_kernel_comes_from_a_watched_file():
    names = [found.name for found in pkgutil.walk_packages(pc.__path__, "phenocore.")]
    modules = [importlib.import_module(name) for name in names]
    kernels = [k.py_func for m in modules for k in vars(m).values() if is_jitted(k)]
    watched = kernel_files()
    nodes = [node for path in watched for node in ast.walk(ast.parse(path.read_bytes()))]
    assigned = {n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}
    assert kernels
    for function in kernels:
        assert Path(function.__code__.co_filename) in watched
        for step in dis.get_instructions(function):
            name = step.argval if step.opname == "LOAD_GLOBAL" else None
            if isinstance(function.__globals__.get(name), int | float | tuple | np.ndarray):
                assert name in assigned, f"add the file of {name} to sources.SOURCES"
