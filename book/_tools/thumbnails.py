"""The small picture that is kept of each figure, and how a new drawing is compared."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageFilter

FOLDER = Path(__file__).parents[2] / "tests" / "book" / "figures"
SIZE = (192, 128)  # for every figure, so that a margin of one more pixel does not count
SHADES = 32  # of 255. Another machine's text and anti-aliasing differ by less


def thumbnail(file: Path | BinaryIO) -> Image.Image:
    return Image.open(file).convert("RGB").resize(SIZE, Image.Resampling.BILINEAR)


def changed_pixels(one: Image.Image, other: Image.Image) -> int:
    """How many pixels of either picture have no match within a pixel in the other."""
    changed = np.zeros(SIZE[::-1], bool)
    for picture, model in ((one, other), (other, one)):
        darkest = np.asarray(model.filter(ImageFilter.MinFilter(3)), int)
        lightest = np.asarray(model.filter(ImageFilter.MaxFilter(3)), int)
        shade = np.asarray(picture, int)
        changed |= ((shade < darkest - SHADES) | (shade > lightest + SHADES)).any(axis=2)
    return int(changed.sum())


def out_of_date(kept: Path, file: BinaryIO) -> bool:
    """Whether the picture that is kept is missing, or no longer looks like `file`."""
    return not kept.exists() or changed_pixels(thumbnail(kept), thumbnail(file)) > 0


def store(name: str, file: BinaryIO) -> None:
    """Keep a figure's thumbnail, unless the one that is kept still matches."""
    if out_of_date(path := FOLDER / f"{name}.png", file):
        thumbnail(file).save(path, optimize=True)
