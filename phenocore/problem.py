"""A model on a grid, with a start."""

import copy
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks as check
from ._support.checks import Array
from .grid import Grid, face_areas
from .model import Model
from .rules import faults, probing
from .rules.rule import Known, Rule
from .rules.sites import Sites
from .rules.steady import settle
from .rules.terms import Rules
from .solution import Solution

Start = ArrayLike | Callable[..., Any]
ACCURACY = 30  # times rtol: the most by which a state from `solve` may be out


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Everything that `solve` and `simulate` need.

    Parameters
    ----------
    model, grid
        The rules, and the cells in space and phenotype on which they act.
    n0
        Cell density at the start: a number, an array of shape ``grid.shape``, or a
        function of ``(x, y)``. The attribute holds its values at the cell centres. An
        array may be over capacity by as much as a lattice run can leave it. Then
        `simulate` goes on from it, and `solve` refuses it.
    e0
        Environment at the start: a number, an array along x, or a function of ``x``.
    fields
        The start of any of the model's fields, by name, given like `e0`. The others
        start at 0. A steady field is solved for, and the attribute holds its solution.
    breaks
        Times at which a rule jumps. No step crosses one. Jumps are also looked for, and
        a dose is always found if it lasts a thousandth of the run, or a hundredth of the
        next output time. Declare shorter ones. Those outside a run have no effect on it.
    t0
        The time of the start: any finite number. Rules, `breaks` and output times are all
        on this clock, and no output time may lie before it.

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
    fields: dict[str, Array]
    breaks: tuple[float, ...]
    t0: float
    # For each start that was a function: its values, and the function or why that is lost.
    # It is a field, and so an argument, for the sake of `dataclasses.replace`.
    _made: dict[str, tuple[Array, Any]]
    _past: dict  # the settings and stats of the run that left the start, if any
    if TYPE_CHECKING:
        _overfull: str | None  # what to say if the start is over capacity

    def __init__(
        self,
        model: Model,
        grid: Grid,
        n0: Start,
        e0: Start = 0,
        fields: Mapping[str, Start] | None = None,
        breaks: ArrayLike = (),
        *,
        t0: float = 0,
        _made: Mapping[str, tuple[Array, Any]] | None = None,
        _past: dict | None = None,
    ) -> None:
        check.instance("model", model, Model)
        check.instance("grid", grid, Grid)
        rules, given = Rules(model), check.fields(fields, model.fields)
        t0 = check.number("t0", t0)
        _require_to_fit(rules, grid, t0)
        x, y = np.meshgrid(grid.x, grid.y, indexing="ij")
        n, e = _start("n0", n0, x=x, y=y), _start("e0", e0, x=grid.x)
        starts = {
            name: _start(f"fields[{name!r}]", given.get(name, 0), x=grid.x)
            for name in model.fields
        }
        follows_e = model.taxis and not isinstance(model.taxis, Mapping)
        if follows_e and model.fields and not (e.any() or rules["production"]):
            raise ValueError(
                "taxis follows the environment e, but there is none. To follow a field, "
                f"write taxis={{{next(iter(model.fields))!r}: ...}}."
            )
        times = check.real_array("breaks", breaks).ravel()
        if not np.isfinite(times).all():
            raise ValueError("breaks must be finite.")

        sites = Sites(rules, grid)
        # An array may be a state of the lattice, which chance can overfill.
        counted = not callable(n0) and np.ndim(n0) > 0
        past = _past or {}
        leeway = 1 + ACCURACY * past.get("rtol", 0)
        with np.errstate(all="ignore"):
            known, overfull = _checked(sites, t0, n, e, starts, counted, leeway)
            elapsed = np.append(probing.TIMES, (times[times >= t0] - t0) * (1 + 1e-9))
            probes = (t0 + elapsed).tolist()
            if grid.shape[0] > 1 and (cause := probing.not_local(rules, known, probes)):
                raise ValueError(f"{cause}.")
        starts |= {name: _start(name, known[name][0], x=grid.x) for name in sites.steady}
        vars(self).update(model=model, grid=grid, n0=n, e0=e, fields=starts)
        vars(self).update(breaks=tuple(np.unique(times).tolist()), t0=t0)
        made, values = {}, {"n0": n, "e0": e} | starts
        for name, start in {"n0": n0, "e0": e0, **given}.items():
            if callable(start) and name not in sites.steady:
                made[name] = values[name], start
            elif _made and name in _made and _made[name][0] is start:
                made[name] = values[name], _made[name][1]
        vars(self).update(_made=made, _past=past, _overfull=overfull)

    @classmethod
    def after(
        cls,
        solution: Solution,
        model: Model,
        *,
        n0: Start | None = None,
        e0: Start | None = None,
        fields: Mapping[str, Start] | None = None,
        breaks: ArrayLike | None = None,
    ) -> "Problem":
        """A problem that starts where and when `solution` ends, on its grid.

        A lattice run goes on with the same head counts, even from an overfull site, if
        `simulate` is given the same ``cells_per_site``. Give each leg a seed of its own.
        An `n0` is rounded to whole cells, and not drawn. So to kill cells by chance, thin
        the head counts yourself, with ``rng.binomial``.

        Parameters
        ----------
        solution
            A run, which may have been loaded from a file.
        model
            The rules from now on. A field that it lacks is dropped, and one that `solution`
            lacks starts at 0.
        n0, e0
            If given, it replaces that part of the start.
        fields
            New starts for the fields that it names.
        breaks
            As for `Problem`. By default they are those that `solution` had yet to reach.

        Examples
        --------
        A dose of radiation at t = 1 kills nine cells in ten:

        >>> import phenocore as pc
        >>> model, grid = pc.Model(growth=1), pc.Grid((0, 1), dx=1, dy=1)
        >>> run = pc.solve(pc.Problem(model, grid, n0=1), 1)
        >>> dosed = pc.Problem.after(run, model, n0=0.1 * run.n[-1])
        >>> dosed.t0, pc.solve(dosed, [1, 2]).cell_number().round(2)
        (1.0, array([0.27, 0.74]))
        """
        check.instance("solution", solution, Solution)
        check.instance("model", model, Model)
        left = {k: values[-1] for k, values in solution.fields.items() if k in model.fields}
        return cls(
            model,
            solution.grid,
            solution.n[-1] if n0 is None else n0,
            solution.e[-1] if e0 is None else e0,
            {**left, **check.fields(fields, model.fields)},
            solution.stats.get("breaks", ()) if breaks is None else breaks,
            t0=solution.t[-1],
            _past=solution.settings | solution.stats,
        )

    def __copy__(self) -> "Problem":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict) -> "Problem":
        twin = copy.copy(self)
        memo |= {id(function): function for _, function in self._made.values()}
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Each function is pickled apart, so that the problem can travel without it."""
        state: dict[str, Any] = vars(self) | {"_made": {}}
        for name, (values, function) in self._made.items():
            state["_made"][name] = values, None
            with suppress(Exception):
                state["_made"][name] = values, pickle.dumps(function)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {"fields": {}, "breaks": (), "t0": 0.0, "_past": {}, "_overfull": None} | state
        )
        made = vars(self)["_made"] = {}
        if "_made" not in state:
            made["n0"] = self.n0, "(if it had one) was dropped when it was pickled"
        for name, (values, packed) in state.get("_made", {}).items():
            made[name] = values, "was lost in pickling, as a lambda is"
            with suppress(Exception):
                made[name] = values, pickle.loads(packed)

    def __repr__(self) -> str:
        starts = {"rho": self.n0.sum(axis=1) * self.grid.dy, "e": self.e0} | self.fields
        peaks = ", ".join(f"{k} up to {values.max():.3g}" for k, values in starts.items())
        peaks += f", at t0 = {check.when(self.t0)}" * bool(self.t0)
        return f"Problem(\n    {self.model},\n    {self.grid},\n    start: {peaks},\n)"


def chance_excess(cells: float) -> float:
    """The most by which chance may overfill a site that has room for this many `cells`."""
    return 1 + 5 / np.sqrt(cells)  # five standard deviations


def require_room(problem: Problem) -> None:
    """Refuse an overfull start, as any engine but the simulator must."""
    if problem._overfull:
        raise ValueError(problem._overfull)


def _checked(
    sites: Sites,
    t0: float,
    n: Array,
    e: Array,
    fields: dict[str, Array],
    counted: bool,
    leeway: float,
) -> tuple[Known, str | None]:
    """What the rules read at the start, and what to say if chance has overfilled it.

    A run that nears a limit, as ρ = 1 is for ``division=1 - rho``, may end just beyond it.
    So the start need only be within the factor `leeway` of a valid one.
    """

    def thinned(by: float, fields_by: float = 1) -> Known:
        amounts = [e / by, *(values / fields_by for values in fields.values())]
        return settle(sites, sites.read(t0, n.T / by, amounts))

    if not (cause := faults.in_any(sites.rules, known := thinned(1))):
        return known, None
    if not all(faults.in_any(sites.rules, thinned(by, by)) for by in (leeway, 1 / leeway)):
        return known, None
    message = f"At the start given by n0 and e0, {cause}."
    if not counted or faults.in_any(sites.rules, thinned(chance_excess(1))):
        raise ValueError(message)
    return known, message


def _require_to_fit(rules: Rules, grid: Grid, t0: float) -> None:
    """Refuse rules that cannot be used on this grid."""
    for name, (lower, _) in rules.walls.items():
        if lower is not None and face_areas(grid)[0] == 0:
            raise ValueError(
                f"Field {name!r} is held at the centre of a {grid.geometry}, where there "
                "is no wall. Use walls=(None, ...), or start x_range above 0."
            )
    nx, ny = grid.shape
    for rule in filter(None, (rules["switching"], rules["offspring"])):
        shared = (
            probing.tabulate(rule, {"y": grid.y[:1], "to": grid.y[:1], "t": t0}) is not None
        )
        check.memory(
            f"{rule.name} among {ny:,} bins" + f" at each of {nx:,} sites" * (not shared),
            8.0 * 6 * ny**2 * (1 if shared else nx),
            "Use a larger dy",
        )


def _start(name: str, start: Start, **axes: Array) -> Array:
    shape = axes["x"].shape
    if callable(start):
        rule = Rule(name, start, tuple(axes))
        for warning in rule.warnings:
            check.warn(warning)
        with np.errstate(all="ignore"):
            values = rule.insist(axes)
    else:
        values = check.real_array(name, start)
    if values.shape not in ((), shape):
        hint = "It looks transposed: pass its .T" if values.shape == shape[::-1] else ""
        raise ValueError(
            f"{name} has shape {values.shape}, but the grid needs {shape}, indexed "
            f"[{', '.join(axes)}]. {hint or 'Give one value a cell, or a function'}."
        )
    if not np.isfinite(values).all():
        raise ValueError(
            f"{name} holds NaN, masked or infinite values: replace them by densities."
        )
    if values.min() < 0:
        raise ValueError(
            f"{name} has negative values (down to {values.min():.3g}), but it is a "
            "density. If they are noise, clip them with np.maximum(..., 0)."
        )
    values = np.broadcast_to(values, shape).copy()
    values.flags.writeable = False
    return values
