"""A tiny book with the real one's tools and settings, to be built and broken."""

import os
import shutil
import subprocess
import sys

import nbformat
from chapters import ROOT
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

# What libraries really say, in each of the ways in which they say it.
NOTICES = """import logging, os, numpy
logging.getLogger("matplotlib.font_manager").warning("Building the font cache")
os.system("echo distributed.core - INFO - Event loop was unresponsive 1>&2")
library = {"__name__": "library"}
source = "import warnings; warnings.warn('Port in use')"
exec(compile(source, "library.py", "exec"), library)
"""
OUR_WARNING = """import phenocore as pc
pc.sweep(lambda a: 1 / a, {"a": [0]});"""


class Miniature:
    def __init__(self, root):
        self.root, self.names = root, []
        shutil.copytree(ROOT / "book" / "_tools", root / "book" / "_tools")
        shutil.copytree(ROOT / "book" / "_static", root / "book" / "_static")
        for name in ("_config.yml", "conftest.py", "pyproject.toml", "book/references.bib"):
            shutil.copy(ROOT / name, root / name)
        # These chapters compile little or nothing.
        self.write("book/_tools/warm_up.py", "PARTS = {}")

    def write(self, name, text):
        (self.root / name).write_text(text, encoding="utf-8")

    def chapter(self, name, *code, listed=True, **metadata):
        cells = [new_markdown_cell(f"# {name}")]
        cells += [new_code_cell(source, metadata=metadata) for source in code]
        about = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
        nbformat.write(new_notebook(cells=cells, metadata=about), self.path(name))
        if listed and name not in self.names:
            self.names.append(name)
            first, *rest = self.names
            others = "".join(f"\n- file: book/{other}" for other in rest)
            toc = f"format: jb-book\nroot: book/{first}\n"
            self.write("_toc.yml", toc + f"chapters:{others}" * bool(rest))

    def path(self, name):
        return self.root / "book" / f"{name}.ipynb"

    def start(self, *arguments, **variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
        del inherited["TQDM_DISABLE"]
        return subprocess.Popen(
            [sys.executable, *arguments],
            cwd=self.root,
            env=inherited | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def python(self, *arguments, **variables):
        """Whether it succeeded, and all that it printed."""
        with self.start(*arguments, **variables) as process:
            printed = process.communicate()[0]
        return process.returncode == 0, printed

    def build(self, **variables):
        return self.python("book/_tools/build.py", **variables)
