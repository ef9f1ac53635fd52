"""`jupyter-book build . -W --keep-going --all`, without its account of every file."""

import gc
import sys

from jupyter_book.sphinx import build_sphinx

from contents import ROOT

SITE = ROOT / "_build" / "html"

if __name__ == "__main__":
    gc.set_threshold(50_000)  # Sphinx makes many objects, and little garbage
    failure = build_sphinx(
        ROOT,
        SITE,
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides={
            "external_toc_path": str(ROOT / "_toc.yml"),
            "latex_individualpages": False,
        },
        warningiserror=True,
        keep_going=True,
        freshenv=True,
        quiet=True,
    )
    if failure:  # Sphinx has printed the cause
        sys.exit(1)
    print(f"The site is at {SITE / 'index.html'}")
