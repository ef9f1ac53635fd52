"""One style for every schematic: its colours, and the few things that it is made of."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, FancyBboxPatch, Rectangle

WIDTH = 16  # of every sheet, in the units of its coordinates
INK, GREY, PALE = "#222222", "#808080", "#eeeeee"
GAIN, LOSS = "#1768ac", "#c8500a"  # blue and orange, which colour-blind readers tell apart
SMALL = 11.5  # points: about 9 pixels on a phone
Point = tuple[float, float]


class Sheet:
    """A white card, like the book's other figures, so that it reads in either theme."""

    def __init__(self, height: float) -> None:
        self.figure = Figure((6.4, 6.4 * height / WIDTH), dpi=200, layout="none")
        self.ax = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, height))
        self.ax.axis("off")

    def text(self, x: float, y: float, words: str, colour: str = INK, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "size": SMALL, "zorder": 6} | style
        self.ax.text(x, y, words, color=colour, **style)

    def title(self, x: float, y: float, words: str) -> None:
        self.text(x, y, words, weight="bold")

    def maths(self, x: float, y: float, formula: str, colour: str = INK) -> None:
        self.text(x, y, f"${formula}$", colour, size=13.5)

    def cell(
        self, x: float, y: float, kind: Any = 0.5, radius: float = 0.3, stretch: float = 1
    ) -> None:
        """`kind` is a phenotype, coloured as in the stacked plots, or else a colour."""
        colour = kind if isinstance(kind, str) else colormaps["viridis"](float(kind))
        size = 2 * radius * stretch, 2 * radius / stretch
        self.ax.add_patch(Ellipse((x, y), *size, fc=colour, ec=INK, lw=0.7, zorder=4))

    def element(self, x: float, y: float, side: float = 0.5) -> None:
        corner = x - side / 2, y - side / 2
        self.ax.add_patch(
            Rectangle(corner, side, side, fc="#b0b0b0", ec=INK, lw=0.7, zorder=4)
        )

    def cross(self, x: float, y: float, size: float = 0.33) -> None:
        for sign in (1, -1):
            ends = [x - size, x + size], [y - sign * size, y + sign * size]
            self.line(*ends, LOSS, lw=2.2, zorder=5)

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: str = PALE,
        **style: Any,
    ) -> None:
        """A box about the centre (x, y)."""
        corner, shape = (x - width / 2, y - height / 2), "round,pad=0,rounding_size=0.12"
        style = {"ec": GREY, "lw": 0.9} | style
        self.ax.add_patch(FancyBboxPatch(corner, width, height, shape, fc=fill, **style))

    def arrow(
        self, start: Point, end: Point, colour: str = INK, bend: float = 0, **style: Any
    ) -> None:
        style = {"arrowstyle": "-|>", "lw": 1.6, "mutation_scale": 13, "zorder": 5} | style
        curve = {"connectionstyle": f"arc3,rad={bend}", "shrinkA": 0, "shrinkB": 0}
        self.ax.add_patch(FancyArrowPatch(start, end, color=colour, **curve, **style))

    def line(self, x: Any, y: Any, colour: str = GREY, **style: Any) -> None:
        self.ax.plot(x, y, color=colour, **{"lw": 1.2} | style)

    def hill(self, x: Any, floor: float, heights: Any, fill: str = PALE) -> None:
        """A profile of density."""
        self.ax.fill_between(x, floor, floor + heights, color=fill, lw=0)
        self.line(x, floor + heights)

    def wall(self, x: float, low: float, high: float) -> None:
        """A wall whose inside is to the right of x."""
        style = {"fc": "white", "ec": GREY, "hatch": "/////", "lw": 0}
        self.ax.add_patch(Rectangle((x - 0.35, low), 0.35, high - low, **style))
        self.line([x, x], [low, high], INK, lw=2.5)

    def scale(self, left: float, right: float, y: float) -> None:
        """The colours of the phenotypes, from 0 on the left to 1 on the right."""
        extent = (left, right, y - 0.13, y + 0.13)
        self.ax.imshow(np.linspace(0, 1)[None], "viridis", extent=extent, aspect="auto")


def packed(left: float, right: float, low: float, high: float, gap: float) -> np.ndarray:
    """Places for cells that fill a rectangle, in staggered rows."""
    rows = np.arange(low, high, gap * 0.87)
    return np.array(
        [
            (x, y)
            for k, y in enumerate(rows)
            for x in np.arange(left + k % 2 * gap / 2, right, gap)
        ]
    )
