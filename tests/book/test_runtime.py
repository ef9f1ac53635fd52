"""How the browser's side is fetched, put in the site, and served."""

import json
import os
import re
import shutil
import signal
import zipfile
from urllib.request import ProxyHandler, build_opener

import fetching
import programs
import pytest
from chapters import ROOT
from nbformat.v4 import new_code_cell, new_notebook

EXPLORER = """from phenocore.explore import Explorer, Panel
Explorer(lambda a: Panel([0, 1], {"a": [0, a]}), {"a": [1, 2]})"""


def test_a_chapters_program_is_its_tagged_cells_with_the_model_first():
    first = "# Imports\nimport io, os\nimport json\nimport matplotlib.pyplot as plt\n"
    first += "import numpy as np\n\nplt.rc('a')\n\n\n# Helpers\nhelper = 1"
    cells = {
        first: "explorer hide-input",
        "folded = os.sep": "explorer hide-input",
        "other = 1  # json": "explorer",
        "left_out = 1": "study",
        "model = 1": "explorer model",
        "last": "explorer",
    }
    made = [new_code_cell(code, metadata={"tags": t.split()}) for code, t in cells.items()]
    assert re.split("\n+", programs.program(new_notebook(cells=made)).strip()) == [
        *("import io, os", "import numpy as np", "model = 1", "other = 1  # json"),
        *("folded = os.sep", "# Helpers", "helper = 1", "last"),
    ]


def test_every_part_is_pinned_by_hash_and_names_no_registry():
    lock = json.loads((fetching.LIVE / "package-lock.json").read_text(encoding="utf-8"))
    del lock["packages"][""]
    assert all("integrity" in p and "resolved" not in p for p in lock["packages"].values())


def test_what_is_fetched_is_kept_until_its_pins_change(playground, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching.subprocess, "run", lambda *_, **__: pytest.fail("fetched"))
    assert fetching.numpy_wheel().exists() and fetching.node_modules().exists()
    (tmp_path / "package-lock.json").write_text("{}", encoding="utf-8")
    monkeypatch.setattr(fetching, "LIVE", tmp_path)
    with pytest.raises(pytest.fail.Exception):
        fetching.node_modules()


def test_the_site_holds_this_package_and_the_licences(playground, folder):
    live = folder / "_static" / "live"
    with zipfile.ZipFile(*live.glob("*phenocore.zip")) as archive:
        for file in (ROOT / "phenocore").rglob("*.py"):
            assert archive.read(file.relative_to(ROOT).as_posix()) == file.read_bytes()
    notices = (live / "licences.txt").read_text(encoding="utf-8")
    for words in ("Mozilla Public", "PYTHON SOFTWARE", "NumPy Developers", "Haverbeke"):
        assert words in notices


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_without_npm_the_rest_is_built_and_served_and_one_line_says_so(miniature, tmp_path):
    hidden = shutil.ignore_patterns("node_modules", ".*")
    shutil.copytree(fetching.LIVE, miniature.root / "book" / "_live", ignore=hidden)
    miniature.chapter("first", EXPLORER, tags=["explorer"])
    without = {"PATH": str(tmp_path), "REQUIRE_BROWSER": ""}
    with miniature.start("book/_tools/serve.py", **without) as server:
        try:
            printed = []
            while not printed or "http://" not in printed[-1]:
                printed.append(next(server.stdout))
            address = re.search(r"http://127\.0\.0\.1:\d+/", printed[-1])[0]
            page = build_opener(ProxyHandler({})).open(f"{address}book/first.html").read()
        finally:
            server.send_signal(signal.SIGTERM)
    (line,) = [line for line in printed if "playground" in line]
    assert "lack the playground" in line and "npm is not installed" in line
    assert b"phenocore-explorer" in page and b"built without Python" in page


def test_a_site_is_served_as_it_is_until_a_source_changes(miniature):
    def is_current():
        ask = "import sys; sys.path.append('book/_tools'); import serve\n"
        return miniature.python("-c", ask + "assert serve.is_current()")[0]

    (miniature.root / "_build/html/_static/live").mkdir(parents=True)
    assert not is_current()
    miniature.write("_build/built", "")
    assert is_current()
    miniature.write("book/new.md", "")
    assert not is_current()
