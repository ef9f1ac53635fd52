"""What the playground does with a reader's code, when it is right and when it is not."""

import json
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from playwright.sync_api import expect
from workbench import LINE, PATIENT, offered, outlines

import phenocore as pc

IMPORTS = "import numpy as np, phenocore as pc\nfrom phenocore.explore import *\n"
SITE = "pc.Grid((0, 1), dx=1, dy=0.5)"
FILM = f"""{IMPORTS}def film(slope, kind):
    print("solving", slope, kind)
    return Panel([0, 1], {{kind: [[0, 0], [0, 1 / slope]]}}, t=[0, 5], ylim=(0, 1))
print("once")
Explorer(film, {{"slope": [0, 1, 2], "kind": ["p", "q"]}}, start={{"slope": 1}})"""


def is_faint(locator):
    return float(locator.evaluate("e => getComputedStyle(e).opacity")) < 0.5


def test_it_opens_on_a_short_model_whose_stored_picture_is_the_one_that_it_draws(bench):
    bench.editor.wait_for()
    assert 12 <= len(bench.code.splitlines()) <= 18
    stored = outlines(bench.stored)
    bench.editor.press("Control+Enter")
    assert "units of cells" in bench.wait()
    assert outlines(bench.picture) == stored != []
    expect(bench.stored).to_be_hidden()
    assert bench.page.problems == []


def test_the_answers_are_those_of_the_installed_package(bench):
    code = """run = pc.solve(pc.examples.go_or_grow("ecm"), 30)
print([*run.rho[-1].tolist(), *run.n[-1, 90].tolist()])"""
    bench.run(IMPORTS + code)
    run = pc.solve(pc.examples.go_or_grow("ecm"), 30)
    found = json.loads(bench.output.locator("pre").inner_text())
    assert found == pytest.approx(np.append(run.rho, run.n[-1, 90]), abs=1e-9)


def test_an_explorer_solves_again_for_its_controls_and_not_for_time(bench):
    assert re.search(r"once\s+solving 1 p", bench.run(FILM))
    first, slope = outlines(bench.picture), bench.output.get_by_label("slope")
    assert re.search(r"once\s+solving 1 q", bench.move(bench.output.get_by_label("kind")))
    assert "ZeroDivisionError" in bench.move(slope) and is_faint(bench.picture)
    assert "Error" not in bench.move(slope) and not is_faint(bench.picture)
    assert outlines(bench.picture) == first
    bench.output.get_by_label("time, t").press("Home")
    assert outlines(bench.picture) != first
    bench.press("Play")
    expect(bench.output.get_by_label("time, t")).to_have_value("1")
    assert outlines(bench.picture) == first and bench.wait().count("solving") == 1


def test_a_new_run_leaves_the_controls_where_they_are_unless_it_changes_them(bench):
    bench.run(FILM.replace('"q"', '"r"'))
    bench.move(bench.output.get_by_label("kind"))
    bench.output.get_by_label("time, t").press("Home")
    assert "solving 1 r" in bench.run(FILM.replace('"q"', '"r"').replace("once", "twice"))
    expect(bench.output.get_by_label("time, t")).to_have_value("0")
    assert "solving 1 p" in bench.run(FILM)


def test_a_slider_that_is_moved_quickly_ends_on_its_last_value(bench):
    slow = "lambda k: __import__('time').sleep(0.2) or Panel([0], {f'at {k}': [0]})"
    bench.run(f"{IMPORTS}Explorer({slow}, {{'k': range(9)}})")
    for _ in range(8):
        bench.output.get_by_label("k").press("ArrowRight")
    assert "at 8" in bench.wait() and not is_faint(bench.picture)


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (f"pc.solve(pc.Problem(pc.Model(), {SITE}, 1), [0, 1])", "phenotype, y"),
        ("Heatmap([0, 1], [0, 1], [[0, 1], [2, 7]], title='hot')", "hot"),
        ("Panel([0], {'a': [1]}), Panel([0], {'second': [1]})", "second"),
    ],
)
def test_a_last_expression_is_drawn(bench, last, words):
    assert words in bench.run(IMPORTS + last)
    assert any(outlines(bench.picture))


def test_any_other_value_is_printed_and_no_name_outlives_its_run(bench):
    assert "'42'" in bench.run("left = 6 * 7\nstr(left)")
    assert bench.picture.count() == 0
    assert "NameError" in bench.run("left")


def test_a_warning_appears_at_its_line_each_time(bench):
    code = f"{IMPORTS}run = pc.solve(pc.Problem(pc.Model(), {SITE}, 1), 1)\n"
    for _ in range(2):
        shown = bench.run(code + "run.front_position()")
        assert "RuntimeWarning at line 4: The front has reached the far wall" in shown


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        ("a = 1\nb = (a +\n", 4, "SyntaxError"),
        ("def f():\n    return grwoth\ngrowth = 1\nf()", 4, "Did you mean: 'growth'"),
        ("pc.Grid((0, 1), dx=-1, dy=1)", 3, "ValueError: dx"),
        (
            f"m = pc.Model(growth=lambda y, rho, e: oops)\n\npc.Problem(m, {SITE}, 1)",
            3,
            "oops",
        ),
        ("def f():\n    f()\nf()", 4, "RecursionError"),
        ("np.ones(2) ^ 2", 3, r"write \*\* and not"),
        ("del Panel; Panel", 3, "from phenocore.explore import Panel"),
        (
            f"pc.solve(pc.Problem(pc.Model(growth=lambda y, rho, e: y / e), {SITE}, 1), 1)",
            3,
            "growth",
        ),
        ("input()", 3, "EOFError"),
        ("%pip install scipy", 3, "only in a notebook"),
        ("import scipy.integrate", 3, "SciPy is not in the browser.*notebook"),
        ("pc.plot.stacked", 3, "Matplotlib is not.*notebook.*draw with phenocore.explore"),
        (
            "pc.simulate(pc.examples.t_cells(), 1, cells_per_site=9, method='exact')",
            3,
            "Numba is not.*notebook.*steps",
        ),
    ],
)
def test_a_mistake_gets_its_message_and_the_readers_own_line(bench, code, line, words):
    bench.run(IMPORTS + code)
    shown, source = bench.error.inner_text(), (IMPORTS + code).splitlines()[line - 1]
    assert f"Line {line}: {source.strip()}" in shown and re.search(words, shown)
    assert not re.search(r"Traceback|\.py|pyodide|Run `pip", shown)
    expect(bench.editor.locator(".live-blamed")).to_have_text(source)


def test_a_file_is_not_lost_in_silence(bench):
    assert "kept.txt will be lost" in bench.run("open('kept.txt', 'w').close()")
    assert "lost" not in bench.run("import os\nassert not os.listdir()")
    assert bench.error.count() == 0


def test_a_picture_looks_out_of_date_until_its_code_is_back(bench):
    bench.run(LINE)
    assert not is_faint(bench.picture)
    bench.editor.press("#")
    assert is_faint(bench.picture) and "Out of date" in bench.wait()
    bench.editor.press("Backspace")
    assert not is_faint(bench.picture) and "Out of date" not in bench.wait()
    bench.run("1 / 0")
    assert is_faint(bench.picture)


def test_a_flood_is_cut_short_and_hides_no_warning_or_error(bench):
    flood = "import warnings\nfor k in range(300_000):\n    print(k)\n"
    shown = bench.run(flood + "warnings.warn('still heard')\n1 / 0")
    assert "Cut short" in shown and "still heard" in shown and "ZeroDivisionError" in shown
    assert len(shown) < 25_000


def test_a_long_run_shows_its_progress_and_new_code_ends_it(bench):
    bench.start(IMPORTS + "pc.solve(pc.examples.t_cells(), 50, rtol=1e-7)")
    expect(bench.output).to_contain_text(re.compile(r"solve: \d+%"), **PATIENT)
    assert 0 < bench.output.get_by_role("progressbar").evaluate("bar => bar.value") < 1
    assert "42" in bench.run("6 * 7")


def test_stop_ends_an_endless_flood_and_the_sliders_work_afterwards(bench):
    endless = "def f(k):\n    while k == 1:\n        print('on and on')\n"
    bench.run(f"{IMPORTS}{endless}    return Panel([0], {{f'at {{k}}': [0]}})\n"
              "Explorer(f, {'k': [0, 1, 2]})")  # fmt: skip
    bench.output.get_by_label("k").press("ArrowRight")
    expect(bench.output).to_contain_text("Cut short")
    start = time.monotonic()
    bench.press("Stop")
    assert "Stopped" in bench.wait() and time.monotonic() - start < 2
    assert is_faint(bench.picture)
    bench.output.get_by_label("k").press("ArrowRight")
    assert "at 2" in bench.wait()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (
            "kept = []\nwhile True:\n    kept.append(np.empty(10**7))",
            "ran out of the memory",
        ),
        ("import os\nos._exit(3)", "had to be ended"),
    ],
)
def test_the_next_run_works_after_python_is_lost(bench, code, words):
    bench.run(FILM)
    assert words in bench.run(IMPORTS + code)
    bench.start(IMPORTS + "np.empty(10**8).size")
    assert bench.output.get_by_label("slope").is_disabled()  # or it could go first
    assert "100000000" in bench.wait()


@pytest.mark.parametrize(
    ("code", "printed", "draws"),
    [
        (None, "units of cells", True),
        (FILM.replace("[0, 1, 2]", "[1, 2]") + "  # end\n# more", "solving 2 q", True),
        ("a = 2; (a +\n 40)", "42", False),
        ("if True:\n    print('plain')", "plain", False),
    ],
    ids=["solution", "explorer", "number", "statement"],
)
def test_a_download_runs_on_the_installed_package(bench, tmp_path, code, printed, draws):
    bench.write(code or offered("playground")["An invasion"])
    with bench.page.expect_download() as download:
        bench.press("Download")
    download.value.save_as(script := tmp_path / download.value.suggested_filename)
    assert printed in subprocess.check_output([sys.executable, script], text=True)
    assert script.with_suffix(".html").exists() == draws
