"""Every figure on the built site looks like the thumbnail that is kept of it."""

import io
from functools import cache

import matplotlib.pyplot as plt
import pytest
from built import built_page
from chapters import NOTEBOOKS, code_cells, draws
from thumbnails import FOLDER, changed_pixels, thumbnail

import phenocore as pc

FIGURES = [
    (name, cell.metadata.mystnb.figure.name)
    for name in NOTEBOOKS
    for cell in filter(draws, code_cells(name))
]


@pytest.mark.parametrize(("name", "figure"), FIGURES)
def test_the_figure_has_not_changed(folder, name, figure):
    (image,) = built_page(name).select(f"figure#{figure} img")
    drawn, kept = folder / "book" / image["src"], FOLDER / f"{figure}.png"
    changed = changed_pixels(thumbnail(drawn), thumbnail(kept))
    assert not changed, f"Look at {drawn}. If it is right, run make refresh."


def test_each_thumbnail_belongs_to_one_figure():
    kept = sorted(path.stem for path in FOLDER.iterdir())
    assert kept == sorted(figure for _, figure in FIGURES)


@cache
def invasion():
    grid = pc.Grid((-0.25, 15.25), dx=0.5, dy=0.1)
    return pc.solve(pc.examples.go_or_grow(grid=grid), 20)


@pytest.fixture(scope="module")
def original():
    return sketch()


def sketch(change=lambda ax: None, dpi=120):
    ax = pc.plot.stacked(invasion())
    change(ax)
    ax.figure.savefig(file := io.BytesIO(), dpi=dpi)
    plt.close(ax.figure)
    return thumbnail(file)


def reverse_the_colours(ax):
    colours = [layer.get_facecolor() for layer in ax.collections]
    for layer, colour in zip(ax.collections, colours[::-1], strict=True):
        layer.set_facecolor(colour)


@pytest.mark.parametrize(
    "change",
    [
        reverse_the_colours,
        lambda ax: [part.remove() for part in [*ax.collections, *ax.lines]],
        lambda ax: ax.lines[0].remove(),
        lambda ax: ax.lines[0].set_ydata(1.1 * ax.lines[0].get_ydata()),
        lambda ax: ax.set_xlabel(""),
    ],
    ids=["reversed colours", "empty", "a curve lost", "a curve 10% out", "a label lost"],
)
def test_the_guard_notices_a_wrong_figure(original, change):
    assert changed_pixels(original, sketch(change))


@pytest.mark.parametrize(
    ("style", "dpi"), [({"text.hinting": "no_hinting"}, 120), ({}, 121)]
)
def test_the_guard_passes_the_same_figure_drawn_with_other_pixels(original, style, dpi):
    with plt.rc_context(style):
        other = sketch(dpi=dpi)
    assert other.tobytes() != original.tobytes()
    assert not changed_pixels(original, other)
