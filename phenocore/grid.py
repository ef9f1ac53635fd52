"""The sites and bins that space and phenotype are divided into."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ._support import checks as check
from ._support.checks import Array

# Power of the radius in a face's area, and the constant in front of it.
_GEOMETRIES = {"line": (0, 1.0), "disc": (1, 2 * np.pi), "sphere": (2, 4 * np.pi)}
# A solve holds about this many arrays of the grid's size at once.
_WORK_ARRAYS = 40


@dataclass(frozen=True)
class Grid:
    """Equal sites between walls in space, x, and equal bins in phenotype, y.

    Parameters
    ----------
    x_range, y_range
        Positions of the lower and upper walls.
    dx, dy
        The widths of a site and a bin. Each must divide its range. One bin is valid.
    geometry
        ``"line"``, ``"disc"`` or ``"sphere"``. In the last two, x is the radius.

    Examples
    --------
    >>> grid = Grid((0, 2), dx=0.5, dy=0.5)
    >>> grid.x, grid.y
    (array([0.25, 0.75, 1.25, 1.75]), array([0.25, 0.75]))
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float] = (0, 1)
    _: KW_ONLY
    dx: float
    dy: float
    geometry: str = "line"

    def __post_init__(self) -> None:
        for axis in "xy":
            walls, step = _axis(
                axis, getattr(self, f"{axis}_range"), getattr(self, f"d{axis}")
            )
            object.__setattr__(self, f"{axis}_range", walls)
            object.__setattr__(self, f"d{axis}", step)
        check.choice("geometry", self.geometry, _GEOMETRIES)
        if self.geometry != "line" and self.x_range[0] < 0:
            raise ValueError(
                f"x_range is a radius in a {self.geometry}: start it at 0 or above."
            )
        nx, ny = self.shape
        check.memory(
            f"Solving on a grid of {nx:,} by {ny:,} cells",
            8.0 * _WORK_ARRAYS * nx * (ny + 1),
            "Use a larger dx or dy",
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of sites and of bins."""
        (x0, x1), (y0, y1) = self.x_range, self.y_range
        return round((x1 - x0) / self.dx), round((y1 - y0) / self.dy)

    @property
    def x(self) -> Array:
        """The centres of the sites."""
        return self.x_range[0] + self.dx * (np.arange(self.shape[0]) + 0.5)

    @property
    def y(self) -> Array:
        """The centres of the bins."""
        return self.y_range[0] + self.dy * (np.arange(self.shape[1]) + 0.5)

    @property
    def volumes(self) -> Array:
        """Length, area or volume of each site, according to the geometry."""
        power, constant = _GEOMETRIES[self.geometry]
        # The mean of x**power over a site, written so that nothing cancels.
        return constant * self.dx * (self.x**power + (power == 2) * self.dx**2 / 12)


def face_areas(grid: Grid) -> Array:
    """Size of each face of the sites, from the lower wall to the upper."""
    power, constant = _GEOMETRIES[grid.geometry]
    return constant * (grid.x_range[0] + grid.dx * np.arange(grid.shape[0] + 1)) ** power


def _axis(axis: str, walls: tuple, step: float) -> tuple[tuple[float, float], float]:
    name = f"{axis}_range"
    try:
        lower, upper = walls
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (lower, upper), not {walls!r}.") from None
    lower, upper = check.number(name, lower), check.number(name, upper)
    if lower >= upper:
        raise ValueError(f"{name}={walls} is reversed or empty: give (lower, upper).")
    step = check.positive(f"d{axis}", step)
    cells = check.number(f"{name} / d{axis}", (upper - lower) / step)
    whole = max(round(cells), 1)
    if abs(cells - whole) > 1e-9 * whole:
        raise ValueError(
            f"d{axis}={step:g} does not divide {name}={walls}: it gives {cells:.10g} "
            f"cells. Use d{axis}={upper - lower:.12g}/{whole}, or move a wall."
        )
    return (lower, upper), step
