"""A model on a grid, with a start."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._checks import Array
from .grid import Grid
from .model import Model, call, check_signature, fault

Start = ArrayLike | Callable[..., Any]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Everything that `solve` and `simulate` need.

    Parameters
    ----------
    model, grid
        The rules, and the cells in space and phenotype on which they act.
    n0
        Cell density at t = 0: a number, an array of shape ``grid.shape``, or a
        function of ``(x, y)``. The attribute holds its values at the cell centres.
    e0
        Environment at t = 0: a number, an array along x, or a function of ``x``.

    Examples
    --------
    >>> grid = Grid((0, 3), dx=1, dy=0.5)
    >>> Problem(Model(motility=1), grid, n0=lambda x, y: y * (x < 2)).n0
    array([[0.25, 0.75],
           [0.25, 0.75],
           [0.  , 0.  ]])
    """

    model: Model
    grid: Grid
    n0: Array
    e0: Array

    def __init__(self, model: Model, grid: Grid, n0: Start, e0: Start = 0) -> None:
        check.instance("model", model, Model)
        check.instance("grid", grid, Grid)
        x, y = np.meshgrid(grid.x, grid.y, indexing="ij")
        n, e = _start("n0", n0, x=x, y=y), _start("e0", e0, x=grid.x)
        if cause := fault(model, grid.y, n, e, grid.dy):
            raise ValueError(f"At the start given by n0 and e0, {cause}.")
        vars(self).update(model=model, grid=grid, n0=n, e0=e)

    def __repr__(self) -> str:
        rho = self.n0.sum(axis=1) * self.grid.dy
        return (
            f"Problem(\n    {self.model},\n    {self.grid},\n"
            f"    start: rho up to {rho.max():.3g}, e up to {self.e0.max():.3g},\n)"
        )


def _start(name: str, start: Start, **axes: Array) -> Array:
    shape = axes["x"].shape
    if callable(start):
        check_signature(name, start, tuple(axes))
        with np.errstate(all="ignore"):
            values = call(name, start, *axes.values())
    else:
        values = check.real_array(name, start)
    if values.shape not in ((), shape):
        hint = "It looks transposed: pass its .T" if values.shape == shape[::-1] else ""
        raise ValueError(
            f"{name} has shape {values.shape}, but the grid needs {shape}, indexed "
            f"[{', '.join(axes)}]. {hint or 'Give one value a cell, or a function'}."
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds NaN or infinite values: replace them by densities.")
    if values.min() < 0:
        raise ValueError(
            f"{name} has negative values (down to {values.min():.3g}), but it is a "
            "density. If they are noise, clip them with np.maximum(..., 0)."
        )
    values = np.broadcast_to(values, shape).copy()
    values.flags.writeable = False
    return values
