"""The playground's main job, in a second browser."""

import json
import os
import shutil

import pytest
from firefox import CONTROL, ENTER, RIGHT, firefox
from sampling import long
from workbench import ways_out

import phenocore as pc

OUTPUT, DONE = "[aria-label=Output]", "[aria-label=Output][aria-busy=false]"
MODEL = """import phenocore as pc
from phenocore.explore import Explorer, Heatmap
def invade(ecm):
    run = pc.solve(pc.examples.go_or_grow(ecm=ecm), [0, 5])
    print(f"cells: {run.cell_number()[-1]:.8f}")
    return run, Heatmap(run.x, run.y, run.n, t=run.t)
Explorer(invade, {"ecm": [0.2, 0.5]})"""


def run(tab, code):
    tab.evaluate("document.querySelector('[aria-label=Code]').focus()")
    tab.press(CONTROL, "a")
    tab.evaluate(f"document.execCommand('insertText', false, {json.dumps(code)})")
    tab.until("[aria-label=Code]", code.splitlines()[-1])
    tab.press(CONTROL, ENTER)


def cells(ecm):
    return (
        f"cells: {pc.solve(pc.examples.go_or_grow(ecm=ecm), [0, 5]).cell_number()[-1]:.8f}"
    )


@long
def test_a_model_is_run_mended_stopped_confined_and_shared(playground, other, tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        end = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        end("This needs firefox-esr on the path.")
    with firefox(program, tmp_path) as tab:
        tab.goto(playground)
        tab.until(".live-buttons", "Run")
        tab.click(".live button", "Run")
        tab.until(DONE, "units of cells")

        run(tab, "a = 1\nb = a / 0")
        assert "Line 2: b = a / 0" in tab.until(DONE, "ZeroDivisionError")
        run(tab, ways_out(other.address))
        tab.until(DONE, "origin null and tried them all")
        run(tab, "print('begun')\nwhile True: pass")
        tab.until(OUTPUT, "begun")
        tab.click(".live button", "Stop")
        tab.until(DONE, "Stopped")

        run(tab, MODEL)
        tab.until(DONE, cells(0.2))
        tab.evaluate("document.querySelector('.live fieldset input').focus()")
        tab.press(RIGHT)
        tab.until(DONE, cells(0.5))
        assert tab.evaluate("document.querySelectorAll('.live-picture image[href]').length")

        tab.click(".live button", "Share")
        tab.until(".live-buttons", "address bar")
        tab.goto(tab.evaluate("location.href"))
        tab.until(".live-notice", "came from a link")
        tab.until("[aria-label=Code]", "def invade(ecm):")
        tab.evaluate(f"fetch('{other.address}/page').then(() => 1)")
    assert other.heard == ["/page"]
