"""Downloaded chapters in JupyterLab: their text, and a live explorer."""

import json
import os
import re
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from chapters import NOTEBOOKS
from playwright.sync_api import expect


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """Saves cells as a notebook on a loopback JupyterLab server, and gives its address."""
    tmp_path = tmp_path_factory.mktemp("lab")

    def address(name, keep):
        chapter = nbformat.read(NOTEBOOKS[name], as_version=4)
        chapter.cells = list(filter(keep, chapter.cells))
        unique = secrets.token_hex(4)  # a workspace would reopen earlier notebooks
        nbformat.write(chapter, tmp_path / f"{unique}.ipynb")
        path = f"lab/workspaces/{unique}/tree/{unique}.ipynb"
        return f"http://127.0.0.1:{port}/{path}?token={token}"

    folders = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    variables = os.environ | {name: str(tmp_path / name) for name in folders}
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.expose_app_in_browser=True"]
    with subprocess.Popen(command, cwd=tmp_path, env=variables) as server:
        try:
            for _ in range(600):
                if any(tmp_path.glob("*/jpserver-*.html")):  # written after the .json
                    break
                time.sleep(0.1)
            (details,) = tmp_path.glob("*/jpserver-*.json")
            port = json.loads(details.read_text(encoding="utf-8"))["port"]
            yield address
        finally:
            server.terminate()


def test_a_live_explorer_solves_again_when_its_controls_move(lab, open_page):
    address = lab("go-or-grow", lambda cell: "explorer" in cell.metadata.get("tags", []))
    page = open_page(address, viewport={"width": 1300, "height": 2400})
    page.set_default_timeout(120_000)
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"{kernel}?.status === 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => true)")
    curves = page.locator(".widget-html svg svg")
    curves.first.wait_for()
    assert page.locator(".phenocore-explorer").count() == 0

    for move in (
        lambda: page.locator(".widget-dropdown select").select_option("ecm"),
        lambda: page.locator(".noUi-handle").first.press("ArrowRight"),
        lambda: page.locator(".noUi-handle").last.press("ArrowLeft"),
    ):
        outline = curves.first.locator("path").first
        before = outline.get_attribute("d")
        move()
        expect(outline).not_to_have_attribute("d", before, timeout=60_000)


def test_equations_references_and_exercises_are_rendered(lab, open_page):
    address = lab("travelling-waves", lambda cell: cell.cell_type == "markdown")
    page = open_page(address, viewport={"width": 1300, "height": 12000})
    notebook = page.locator(".jp-Notebook")
    expect(notebook).to_contain_text("Solution to Exercise", timeout=120_000)
    expect(notebook.get_by_role("link", name="Fisher (1937)")).to_be_visible()
    assert notebook.locator(".katex-display").count() > 10
    markup = re.compile(r"\$|:::|\b(eq|ex|fig)-")  # cells are rendered one by one
    expect(notebook).not_to_contain_text(markup, use_inner_text=True, timeout=120_000)
