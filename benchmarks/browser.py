"""The playground in Chromium, against the installed package. It needs `make book`."""

import json
import shutil
import threading
from functools import partial
from http.server import ThreadingHTTPServer

import numpy as np
from playwright.sync_api import Page, sync_playwright

import phenocore as pc
from book._tools.serve import SITE, Quiet

from .common import PANELS, Table, seconds

PANEL = """import time, phenocore as pc
problem, start = pc.examples.go_or_grow("ecm"), time.perf_counter()
pc.solve(problem, 30)
print(time.perf_counter() - start)"""
REPEATS = 7
# From the action until the output is no longer busy, by the page's own clock.
TIMED = """(target, position) => new Promise((resolve) => {
    const start = performance.now(), output = document.querySelector(".live-output");
    new MutationObserver(() => {
        if (output.ariaBusy === "false") resolve((performance.now() - start) / 1000);
    }).observe(output, {attributeFilter: ["aria-busy"]});
    if (position === null) return target.click();
    target.value = position;
    target.dispatchEvent(new Event("change", {bubbles: true}));
})"""


def compare() -> Table:
    yield ["in the browser", "time (s)", "over the panel's"]
    handler = partial(Quiet, directory=SITE)
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), handler) as server,
        sync_playwright() as driver,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"http://127.0.0.1:{server.server_port}/book/playground.html")
        first = _run(page)
        pc.solve(*PANELS["go or grow, ECM"])
        here, there = np.median([_panel(page) for _ in range(REPEATS)], axis=0)
        yield ["a go-or-grow panel", f"{there:.2f}", "1"]
        rows = {"the same panel, in the installed package": here}
        rows["the first run, from a server on this machine"] = first
        runs, moves = zip(
            *(_answers(page, *one) for one in _programs().items()), strict=True
        )
        for name, times in {
            "run of an example or a page": runs,
            "slider": sum(moves, []),
        }.items():
            slowest, where = max(times)
            rows[f"the median {name}"] = np.median([time for time, _ in times])
            rows[f"the slowest {name} ({where})"] = slowest
        for name, time in rows.items():
            yield [name, f"{time:.2f}", f"{time / there:.2f}"]
        server.shutdown()


def _programs() -> dict[str, str]:
    names = {}  # by their code, since the playground offers some of the chapters' again
    for file in sorted(SITE.glob("book/*.html")):
        html = file.read_text(encoding="utf-8")
        _, _, rest = html.partition('<script type="application/json">')
        listed = json.loads(rest.split("</script>")[0])["programs"] if rest else []
        for one in listed:
            names.setdefault(one["code"], one["name"] if len(listed) > 1 else file.stem)
    return {name: code for code, name in names.items()}


def _run(page: Page, code: str = "") -> float:
    if code:
        page.get_by_role("textbox", name="Code").press("ControlOrMeta+a")
        page.keyboard.insert_text(code)
    return page.get_by_role("button", name="Run").evaluate(TIMED, None)


def _panel(page: Page) -> tuple[float, float]:
    _run(page, PANEL)
    there = float(page.locator(".live-printed").inner_text())
    return seconds(pc.solve, *PANELS["go or grow, ECM"]), there


def _answers(page: Page, name: str, code: str) -> tuple[tuple, list[tuple]]:
    """The time of a run, and of each position of each control in turn."""
    run, moves = (_run(page, code), name), []
    for control in page.locator(".live fieldset :is(input, select)").all():
        count = control.evaluate("c => c.length ?? Number(c.max) + 1")
        moves += [(control.evaluate(TIMED, k), name) for k in range(count)]
    return run, moves
