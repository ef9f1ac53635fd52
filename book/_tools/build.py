"""`jupyter-book build . -W --keep-going --all`, without its account of every file."""

import gc
import os
import sys
import time

from jupyter_book.sphinx import build_sphinx

from contents import ROOT
from serve import BUILT, SITE

if __name__ == "__main__":
    gc.set_threshold(50_000)  # Sphinx makes many objects, and little garbage
    BUILT.unlink(missing_ok=True)
    start = time.time()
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
    BUILT.touch()
    os.utime(BUILT, (start, start))
    print(f"The site is at {SITE / 'index.html'}. To run its code too: make serve")
