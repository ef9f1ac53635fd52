"""What an explorer shows: curves or a map in colour, which may change with time."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from ..solution import Solution

BANDS = 10  # more phenotype bins than this are merged, to keep pages light
NAMES = {"y": "phenotype", "e": "environment"}  # in a solution's legend


@dataclass(frozen=True, eq=False)
class Panel:
    """A set of curves for an `Explorer` to draw.

    Parameters
    ----------
    x
        Values along the horizontal axis.
    curves
        For each label, values ``[x]`` or, with `t`, ``[t, x]``. NaN leaves a gap.
    t
        Times for the time slider, if anything changes with time.
    xlabel, ylabel, title
        Plain text.
    dots
        Labels of the curves to draw as points.
    ylim
        The vertical range, if it should not follow the data.
    edges
        Places along x at which to rule a faint upright line, as between sites.
    colours
        A CSS colour for any curve that should not take the next in turn.
    """

    x: ArrayLike
    curves: Mapping[str, ArrayLike]
    _: KW_ONLY
    t: ArrayLike | None = None
    xlabel: str = "position, x"
    ylabel: str = "density"
    title: str = ""
    dots: Collection[str] = ()
    ylim: tuple[float, float] | None = None
    edges: Collection[float] = ()
    colours: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        x = check.real_array("x", self.x)
        if not self.curves:
            raise ValueError("curves is empty: give a dict of labels and values.")
        curves = {
            label: _shaped(f"curves[{label!r}]", values, self.t, x.size)
            for label, values in self.curves.items()
        }
        vars(self).update(x=x, curves=curves)  # with any masked values as NaN


@dataclass(frozen=True, eq=False)
class Heatmap:
    """Values over two axes, in colour, for an `Explorer` to draw in place of a `Panel`.

    One scale of colours serves all the times, and a key gives its ends.

    Parameters
    ----------
    x, y
        Increasing values along the horizontal and the vertical axis. They need not be even.
    values
        ``[x, y]`` or, with `t`, ``[t, x, y]``. NaN leaves a gap.
    t
        Times for the time slider, if the values change with time.
    xlabel, ylabel, title
        Plain text.

    Examples
    --------
    Phenotype against position, as a film, and then against time at the first site:

    >>> import phenocore as pc
    >>> run = pc.solve(pc.examples.go_or_grow(), times=[0, 1, 2])
    >>> film = Heatmap(run.x, run.y, run.n, t=run.t)
    >>> history = Heatmap(run.t, run.y, run.n[:, 0], xlabel="time, t")
    """

    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    _: KW_ONLY
    t: ArrayLike | None = None
    xlabel: str = "position, x"
    ylabel: str = "phenotype, y"
    title: str = ""

    def __post_init__(self) -> None:
        x, y = check.real_array("x", self.x), check.real_array("y", self.y)
        for axis in x, y:
            if axis.ndim != 1 or not axis.size or not all(np.diff(axis, append=np.inf) > 0):
                raise ValueError("x and y must each be a list of numbers that increase.")
        values = _shaped("values", self.values, self.t, x.size, y.size)
        vars(self).update(x=x, y=y, values=values)


def _shaped(name: str, values: Any, t: Any, *shape: int) -> Any:
    """Require this `shape`, once or at each time."""
    array = check.real_array(name, values)
    shapes = [shape] + ([] if t is None else [(np.size(t), *shape)])
    if array.shape not in shapes:
        raise ValueError(
            f"{name} has shape {array.shape}, not one of {shapes}. Give a value for each "
            "point. An axis of time, if there is one, comes first and needs t."
        )
    return array


@dataclass(frozen=True, eq=False)
class Stack(Panel):
    """A solution: the running totals of its phenotypes, lowest first, then e."""

    y_range: tuple[float, float] = (0, 1)
    shades: Any = tuple(
        np.linspace(0, 1, 11)
    )  # each band's place in that range, from 0 to 1
    names: tuple[str, str] = ("", "")  # of the phenotype and the environment


def panels(result: Any, names: Mapping[str, str] = NAMES) -> list:
    """What an explorer's function returned, as panels that share their times."""
    items = result if isinstance(result, list | tuple) else [result]
    found = [panel for item in items for panel in _expanded(item, names)]
    if not found or not all(isinstance(item, Panel | Heatmap) for item in found):
        raise TypeError(
            "function must return a Solution, a Panel, a Heatmap or a list of them."
        )
    if len({np.size(panel.t) for panel in found if panel.t is not None}) > 1:
        raise ValueError("Solutions and panels drawn together must share their times.")
    return found


def _expanded(item: Any, names: Mapping[str, str]) -> list[Any]:
    """A solution becomes a stack, and a panel for each field, which has its own units."""
    if not isinstance(item, Solution):
        return [item]
    if item.x.size == 1:  # the cells against y, and all that has no y against time
        mix = Panel(item.y, {"cells": item.n[:, 0]}, t=item.t, xlabel=f"{names['y']}, y")
        around = {names["e"]: item.e} if item.e.any() else {}
        return [mix] + [
            Panel(item.t, {name: values[:, 0]}, xlabel="time, t", ylabel=name)
            for name, values in ({"all cells": item.rho} | around | item.fields).items()
        ]
    stack = _stack(item, names)
    return [stack] + [
        Panel(item.x, {name: values}, t=item.t, xlabel=stack.xlabel, ylabel=name)
        for name, values in item.fields.items()
    ]


def _stack(solution: Solution, names: Mapping[str, str]) -> Stack:
    groups = np.array_split(solution.n, min(BANDS, solution.y.size), axis=2)
    tops = np.cumsum([group.sum(axis=2) * solution.grid.dy for group in groups], axis=0)
    curves = {str(k): top for k, top in enumerate(tops)}
    curves |= {"environment": solution.e} if solution.e.any() else {}
    sizes = np.array([group.shape[2] for group in groups])
    shades = tuple((np.cumsum(sizes) - sizes / 2) / solution.y.size)
    xlabel = "position, x" if solution.grid.geometry == "line" else "radius, x"
    return Stack(
        solution.x,
        curves,
        t=solution.t,
        xlabel=xlabel,
        y_range=solution.grid.y_range,
        shades=shades,
        names=(names["y"], names["e"]),
    )
