"""The package as a whole, in processes of its own."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = """
import phenocore as pc
problem = pc.Problem(pc.Model(motility=1), pc.Grid((0, 4), dx=1, dy=1), lambda x, y: x < 2)
"""


def python(code, cwd=None, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "TQDM_DISABLE"} | variables
    command = [sys.executable, "-c", SETUP + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done


def test_solving_loads_no_plotting_library():
    loaded = python("pc.solve(problem, 1); import sys; print(*sys.modules)").stdout.split()
    assert not {"matplotlib", "ipywidgets", "xarray", "dask"} & set(loaded)


def test_a_wheel_works_where_nothing_can_be_cached_beside_it(tmp_path):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--no-compile", "--target", tmp_path / "site", ROOT], check=True)
    # A file in each cache folder's place blocks it, even for the superuser.
    for module in (tmp_path / "site").rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    code = """
        page = pc.explore.Explorer(lambda t: pc.solve(problem, t), {"t": [1]}).to_html()
        print(pc.__file__, pc.solve(problem, 1).cell_number().round(9))
    """
    where = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "site"), "NUMBA_CACHE_DIR": ""}
    first, second = (python(code, **where, XDG_CACHE_HOME=str(tmp_path)) for _ in range(2))
    assert str(tmp_path / "site") in first.stdout and "[2.]" in first.stdout
    assert first.stderr.count("compiling numerical kernels") == 1
    assert "compiling" not in second.stderr
    (tmp_path / "blocked").touch()
    code = "print(pc.solve(problem, 1).cell_number().round(9))"
    assert (
        python(code, **where, XDG_CACHE_HOME=str(tmp_path / "blocked")).stdout == "[2.]\n"
    )


def test_a_bar_appears_on_long_runs_only():
    code = """
        import phenocore._support.progress, sys
        phenocore._support.progress.DELAY = {}
        pc.solve(problem, 1, progress={})
    """
    assert "solve:" in python(code.format(0, True)).stderr
    assert "solve:" not in python(code.format(0, False)).stderr
    assert "solve:" not in python(code.format(1e6, True)).stderr


@pytest.mark.parametrize(
    "call",
    [
        "pc.solve(big, end, rtol=1e-12)",
        "pc.simulate(big, end, cells_per_site=100)",
        "pc.simulate(big, end, cells_per_site=100, method='exact')",
    ],
)
def test_ctrl_c_stops_a_run_of_hours(call):
    code = f"""
import phenocore as pc, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
big, end = pc.examples.range_expansion(allee=0.45), 1e-9
{call}
end = 1e5
threading.Timer(0.5, print, ["running"], {{"flush": True}}).start()
{call}
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as run:
        try:
            assert run.stdout.readline() == "running\n"
            run.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
