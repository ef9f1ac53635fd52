"""The schematics that the book shows are those that its code draws."""

import pytest
import schematics
from built import built_page
from chapters import NOTEBOOKS, all_cells
from references import SCHEMATIC
from thumbnails import changed_pixels, thumbnail

SHOWN = [
    (name, found[2])
    for name in NOTEBOOKS
    for cell in all_cells(name)
    if (found := SCHEMATIC.fullmatch(cell.source))
]


def test_each_is_kept_and_shown_once():
    kept = sorted(path.stem for path in schematics.FOLDER.iterdir())
    assert kept == sorted(schematics.DRAWINGS) == sorted(drawing for _, drawing in SHOWN)


@pytest.mark.parametrize("drawing", schematics.DRAWINGS)
def test_the_file_is_what_the_code_draws(drawing):
    drawn, kept = schematics.picture(drawing), schematics.FOLDER / f"{drawing}.png"
    assert not changed_pixels(thumbnail(drawn), thumbnail(kept)), "Run make refresh."


@pytest.mark.parametrize(("name", "drawing"), SHOWN)
def test_the_page_has_it_as_a_numbered_figure(folder, name, drawing):
    figure = built_page(name).select_one(f"figure#fig-{drawing}")
    assert figure.select_one(".caption-number") and len(figure.img["alt"].split()) > 10
