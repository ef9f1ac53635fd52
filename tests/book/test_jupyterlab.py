"""Chapters in JupyterLab: as `make lab` shows them, and downloaded, with no extension."""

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

    def address(file, keep=None, myst=True):
        settings = tmp_path / "JUPYTER_CONFIG_DIR" / "labconfig" / "page_config.json"
        settings.parent.mkdir(parents=True, exist_ok=True)
        disabled = {"disabledExtensions": {"jupyterlab-myst": not myst}}
        settings.write_text(json.dumps(disabled), encoding="utf-8")
        chapter = nbformat.read(file, as_version=4)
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
    command += ["--MappingKernelManager.transport_encryption=auto"]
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


def run_all(page):
    page.set_default_timeout(120_000)
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"{kernel}?.status === 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => true)")


@pytest.fixture(scope="module")
def in_the_lab(lab, open_page):
    """A chapter as `make lab` shows it, with just the code that its explorer needs."""

    def keep(cell):
        return cell.cell_type == "markdown" or "explorer" in cell.metadata.get("tags", [])

    address = lab(NOTEBOOKS["go-or-grow"], keep)
    return open_page(address, viewport={"width": 1300, "height": 10000})


def test_equations_references_and_exercises_are_rendered(in_the_lab):
    notebook = in_the_lab.locator(".jp-Notebook")
    expect(notebook).to_contain_text("Solution to Exercise", timeout=120_000)
    expect(notebook.get_by_role("link", name="Wolf et al., 2013")).to_be_visible()
    markup = re.compile(r"\$|:::|\b(eq|ex|fig)-")  # cells are rendered one by one
    expect(notebook).not_to_contain_text(markup, use_inner_text=True, timeout=120_000)
    assert notebook.locator(".katex-display").count() > 10


def test_a_live_explorer_solves_again_when_its_controls_move(in_the_lab):
    run_all(page := in_the_lab)
    curves = page.locator(".widget-html svg svg")
    curves.first.wait_for()
    assert page.locator(".phenocore-explorer").count() == 0

    for move in (
        lambda: page.locator(".widget-dropdown select").select_option("space"),
        lambda: page.locator(".noUi-handle").first.press("ArrowRight"),
        lambda: page.locator(".noUi-handle").last.press("ArrowLeft"),
    ):
        outline = curves.first.locator("path").first
        before = outline.get_attribute("d")
        move()
        expect(outline).not_to_have_attribute("d", before, timeout=60_000)


def test_a_download_reads_and_runs_alone_in_plain_jupyterlab(lab, open_page, folder):
    file = folder / "_sources" / "book" / "range-expansion.ipynb"
    page = open_page(lab(file, myst=False), viewport={"width": 1300, "height": 14000})
    notebook, patient = page.locator(".jp-Notebook"), {"timeout": 120_000}
    expect(notebook.get_by_role("heading", name="References")).to_be_visible(**patient)
    markup = re.compile(r"\$|:::|\\tag|\b(eq|ex|fig)-")
    expect(notebook).not_to_contain_text(markup, use_inner_text=True, **patient)
    assert notebook.locator(".myst, mjx-merror").count() == 0

    text = file.read_text(encoding="utf-8")
    figures, solutions = (
        notebook.locator(".jp-RenderedImage img, .jp-RenderedMarkdown img"),
        notebook.locator("details"),
    )
    assert notebook.locator("mjx-labels").count() == text.count("\\tag{") > 0
    assert figures.count() == text.count("**Fig. ") > 0
    assert all(figures.evaluate_all("all => all.map(image => image.naturalWidth)"))
    assert solutions.count() == text.count("<summary>") > 0
    assert solutions.locator("p:visible").count() == 0
    solutions.first.locator("summary").click()
    expect(solutions.first.locator("mjx-container").first).to_be_visible()

    run_all(page)
    expect(notebook.locator(".widget-html svg svg").first).to_be_visible(**patient)
    assert notebook.locator("[data-mime-type$='stderr']").count() == 0
    assert figures.count() == text.count("**Fig. ")
