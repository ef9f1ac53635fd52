"""What an explorer shows: curves over one axis, which may change with time."""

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
        size, curves = x.size, {}
        shapes = [(size,)] + ([] if self.t is None else [(np.size(self.t), size)])
        if not self.curves:
            raise ValueError("curves is empty: give a dict of labels and values.")
        for label, values in self.curves.items():
            curves[label] = check.real_array(f"curves[{label!r}]", values)
            if (shape := curves[label].shape) not in shapes:
                raise ValueError(
                    f"curves[{label!r}] has shape {shape}, not one of {shapes}."
                )
        vars(self).update(x=x, curves=curves)  # with any masked values as NaN


@dataclass(frozen=True, eq=False)
class Stack(Panel):
    """A solution: the running totals of its phenotypes, lowest first, then e."""

    y_range: tuple[float, float] = (0, 1)
    shades: tuple[float, ...] = ()  # each band's place in that range, from 0 to 1
    names: tuple[str, str] = ("", "")  # of the phenotype and the environment


def panels(result: Any, names: Mapping[str, str] = NAMES) -> list[Panel]:
    """What an explorer's function returned, as panels that share their times."""
    items = result if isinstance(result, list | tuple) else [result]
    found = [panel for item in items for panel in _expanded(item, names)]
    if not found or not all(isinstance(item, Panel) for item in found):
        raise TypeError("function must return a Solution, a Panel or a list of them.")
    if len({np.size(panel.t) for panel in found if panel.t is not None}) > 1:
        raise ValueError("The panels that function returns must share their times.")
    return found


def _expanded(item: Any, names: Mapping[str, str]) -> list[Any]:
    """A solution becomes a stack, and a panel for each field, which has its own units."""
    if not isinstance(item, Solution):
        return [item]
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
