"""What `make refresh` stores, nbval accepts, unless our own code warns."""

import nbformat
from miniature import NOTICES, OUR_WARNING

COMPILES = """import numpy as np
from phenocore.lattice.events import locate
print(locate(np.full((1, 2), -1), 0, 0, 0))"""


def test_nbval_passes_notices_a_cold_cache_and_a_semicolon_but_not_a_warning(miniature):
    miniature.chapter("sound", COMPILES, "1 + 1;", "2 + 2", NOTICES)
    miniature.chapter("warns", OUR_WARNING)
    miniature.chapter("Untitled", "1 / 0", listed=False)

    def cold(cache, *arguments):
        return miniature.python(*arguments, NUMBA_CACHE_DIR=str(miniature.root / cache))

    passed, printed = cold("first", "book/_tools/refresh.py")
    assert not passed and "warns.ipynb failed" in printed and "1 of 1 points" in printed
    stored = nbformat.read(miniature.path("sound"), as_version=4).cells[1:]
    assert [len(cell.outputs) for cell in stored] == [1, 0, 1, 0]

    once_quiet = nbformat.read(miniature.path("warns"), as_version=4)
    once_quiet.cells[1].execution_count = 1
    nbformat.write(once_quiet, miniature.path("warns"))
    passed, printed = cold("second", "-m", "pytest", "--nbval", "book")
    assert not passed and "1 failed, 4 passed" in printed
    assert "warns.ipynb: RuntimeWarning: 1 of 1 points failed" in printed

    passed, printed = cold("second", "book/_tools/build.py")
    assert passed and "Up to date: 1 of 2" in printed and "[1/1] warns.ipynb" in printed
    page = (miniature.root / "_build/html/book/sound.html").read_text(encoding="utf-8")
    assert "<span></span>4\n" in page and "Building the font cache\n" not in page
