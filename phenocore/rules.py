"""Binds the user's functions to their arguments, calls them, and checks what they return.

No other code calls a user's function. A rule takes its arguments from `known`, a dict in
which y is a column, each site variable a row, n a table [y, site] and ``to`` a third axis.
"""

import inspect
import keyword
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from ._checks import Array

if TYPE_CHECKING:
    from .model import Model

# By name: x, t, y, to, n, rho, e, each field and each total. `Sites.read` makes one.
Known = dict[str, Any]

_CELL, _BIN, _SITE = ("y", "rho", "e"), ("y", "n"), ("rho", "e")
_ANY, _RATE, _CHANCE = (-np.inf, np.inf), (0, np.inf), (0, 1)
# For each term of a model: the arguments that come first, and the range of its values.
TERMS = {
    "motility": (_CELL, _RATE),
    "drift": (_CELL, _ANY),
    "phenotype_diffusion": (_CELL, _RATE),
    "phenotype_drift": (_CELL, _ANY),
    "growth": (_CELL, _ANY),
    "degradation": (_BIN, _ANY),
    "environment_motility": (_SITE, _RATE),
    "environment_growth": (_SITE, _ANY),
    "taxis": (_CELL, _ANY),
    "pressure": (_CELL, _RATE),
    "production": (_BIN, _RATE),
    "division": (_CELL, _RATE),
    "death": (_CELL, _RATE),
    "source": (_CELL, _RATE),
    "switching": ((*_CELL, "to"), _RATE),
    "offspring": (("y", "to"), _RATE),
    "mutation": (_CELL, _CHANCE),
}
ONCE_ANY_NAMES = (*list(TERMS)[: list(TERMS).index("division")], "n0", "e0")
RESERVED = ("x", "t", "rho", "e", "y", "n", "to")
# The target site's share in the rate of a jump. The origin has the rest.
TARGET_SHARE = {"target": 1.0, "midpoint": 0.5, "origin": 0.0}


class Rule:
    """A number or a function. It is false if it is the number zero.

    A function gets `first` by position, and any of `offered` that it names after them.
    """

    def __init__(
        self,
        name: str,
        value: Any,
        first: tuple[str, ...],
        limits: tuple[float, float] = _ANY,
        offered: Collection[str] = (),
    ) -> None:
        self.name, self.value, self.first, self.limits = name, value, first, limits
        self.arguments: tuple[str, ...] = ()
        self.keywords: tuple[str, ...] = ()
        self.warning: str | None = None
        if isinstance(value, np.vectorize) and value.otypes is None:
            # Otherwise a first result of 0 or 1 would make it round the rest to integers.
            self.value = np.vectorize(
                value.pyfunc, [float], excluded=value.excluded, signature=value.signature
            )
        if callable(value):
            self._bind([other for other in offered if other not in first])
        else:
            self.value = self._number()
        self.reads: tuple[str, ...] = self.arguments + self.keywords

    def __bool__(self) -> bool:
        return callable(self.value) or self.value != 0

    @property
    def not_local(self) -> str:
        """What to say if the rule looks beyond one element."""
        return (
            f"{self.name} does not work element by element. Build its result from "
            f"({', '.join(self.reads)}) alone, with no sums, gradients or stored arrays"
        )

    def __repr__(self) -> str:
        return f"f({', '.join(self.reads)})" if callable(self.value) else f"{self.value:g}"

    def __call__(self, known: Known) -> Array:
        """The rule's values, in whatever shape they broadcast from."""
        if not callable(self.value):
            return np.asarray(self.value)
        keywords = {name: _own(known[name]) for name in self.keywords}
        try:
            result = self.value(*[_own(known[name]) for name in self.arguments], **keywords)
        except ArithmeticError:
            if "t" not in self.reads:
                raise
            return np.asarray(np.nan)  # t is a float, which raises where arrays give NaN
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"{self.name} failed when called with NumPy arrays ({error}). It must work "
                "element by element, not on scalars only: use np.exp for math.exp, "
                "np.where for if/else, and np.maximum for max."
            ) from error
        if type(result) is np.ndarray and result.dtype == float:  # the usual case, quickly
            return result
        return check.real_array(f"The result of {self.name}", result)

    def tabulate(self, fixed: Known) -> Array | None:
        """The rule's values if it uses nothing but `fixed`, and otherwise None."""
        try:
            with np.errstate(all="ignore"):
                return self(dict.fromkeys(self.reads, _Untouchable()) | fixed).copy()
        except Exception:
            return None

    def fault(self, known: Known) -> str | None:
        """Describe what is wrong with the rule's values at `known`, if anything."""
        if not callable(self.value):
            return None
        axes = 3 if "to" in self.reads else 2
        given = {k: np.array(known[k], ndmin=axes) for k in self.reads if k != "t"}
        values = self._element_by_element(known, given, axes)
        if values is None:
            return self.not_local
        bad, remedy = ~np.isfinite(values), "Guard its divisions, roots and logarithms"
        if not bad.any():
            low, high = self.limits
            bad = (values < low - 1e-9 * np.abs(values).max()) | (values > high + 1e-9)
            if bad.any():  # a state scaled to sit at capacity may be over it by round-off
                fixed = ("x", "y", "to")
                less = {k: v * (1 if k in fixed else 1 - 1e-9) for k, v in given.items()}
                again = self(known | less)
                bad = bad & ~((again >= low) & (again <= high))
            remedy = self._remedy()
        if not bad.any():
            return None
        where = tuple(np.argwhere(bad)[0])

        def there(array: Array) -> float:
            return array[tuple(np.minimum(where, np.subtract(array.shape, 1)))]

        point = ", ".join(
            f"{k} = {known[k] if k == 't' else there(given[k]):.6g}" for k in self.reads
        )
        found = "NaN" if np.isnan(there(values)) else f"{there(values):.3g}"
        return f"{self.name} is {found} at {point or 'every site'}. {remedy}"

    def _element_by_element(self, known: Known, given: Known, axes: int) -> Array | None:
        """The values, or None if rearranging the arguments changes them."""
        results = []
        for arrange in (np.copy, lambda array: array[..., ::2].T.copy()):
            arranged = {name: arrange(array) for name, array in given.items()}
            values = np.array(self(known | arranged), ndmin=axes)
            shape = np.broadcast_shapes((1,) * axes, *(a.shape for a in arranged.values()))
            if values.ndim > axes or not np.all(
                np.equal(values.shape, shape) | np.equal(values.shape, 1)
            ):
                return None
            results.append(values)
        whole, part = results
        slack = 1e-9 * np.abs(whole).max(where=np.isfinite(whole), initial=0)
        same = whole[..., ::2].T
        agree = same.shape == part.shape and np.allclose(
            same, part, 0, slack, equal_nan=True
        )
        return whole if agree else None

    def _remedy(self) -> str:
        if self.limits == _CHANCE:
            return "It is a chance, and must be from 0 to 1"
        if self.name.endswith("motility"):
            return (
                "It must not be negative: if it vanishes at a capacity, stay below that. "
                'Only sensing="target" keeps jumps out of full sites'
            )
        return (
            "It must not be negative: if it vanishes at a capacity, stay below that or "
            "clip it with np.maximum(..., 0)"
        )

    def _number(self) -> float:
        try:
            value = check.number(self.name, self.value)
        except TypeError:
            raise TypeError(
                f"{self.name} must be a number or a function of "
                f"({', '.join(self.first) or 'named arguments'}), "
                f"not {type(self.value).__name__}."
            ) from None
        if value < self.limits[0]:
            raise ValueError(f"{self.name} is negative ({value:g}): it must be 0 or more.")
        if value > self.limits[1]:
            raise ValueError(f"{self.name} is {value:g}. {self._remedy()}.")
        return value

    def _bind(self, offered: list[str]) -> None:
        """Read the function's signature for the arguments that it takes."""
        function, first = self.value, self.first
        wanted = f"{self.name} must be a function of ({', '.join(first)})"
        self.arguments = first
        if isinstance(function, np.ufunc):  # it would take a spare argument as its output
            if function.nin != len(first):
                raise TypeError(f"{wanted}: wrap np.{function.__name__} in a lambda.")
            return
        try:
            signature = inspect.signature(
                getattr(function, "pyfunc", function)
            )  # np.vectorize
        except ValueError:  # some compiled functions do not publish one
            return
        try:
            names = tuple(signature.bind_partial(*first).arguments)
        except TypeError:
            raise TypeError(f"{wanted}, but its signature is {signature}.") from None
        further = [
            p
            for p in signature.parameters.values()
            if p.name not in names
            and p.default is p.empty
            and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ]
        # Any names will do for the first arguments, unless they are plainly misplaced.
        wrong = {a: b for a, b in zip(names, first, strict=False) if a != b}
        misplaced = wrong.keys() & {*offered, *first}
        # Programs from before there were named arguments must go on running.
        lenient = self.name in ONCE_ANY_NAMES and not further and misplaced <= set(RESERVED)
        if (misplaced and not lenient) or (wrong and set(names) == set(first)):
            raise TypeError(
                f"{wanted} in that order, and then of anything else that it needs, but "
                f"its signature is {signature}."
            )
        for name, given in wrong.items():
            parameter = signature.parameters[name]
            preset = (
                parameter.default is not parameter.empty and parameter.default is not None
            )
            if name in {*offered, *RESERVED, "time"} or preset:
                self.warning = (
                    f"{wanted}, so its argument {name!r} is given {given}. Put any further "
                    "arguments after those, or rename this one."
                )
        for parameter in further:
            if parameter.name not in offered:
                names_on_offer = f" and then any of {', '.join(offered)}" * bool(offered)
                raise TypeError(
                    f"{self.name} has an unknown argument, {parameter.name!r}. It can take "
                    f"({', '.join(first)}){names_on_offer}. Give any other a default."
                )
        self.arguments += tuple(p.name for p in further if p.kind != p.KEYWORD_ONLY)
        self.keywords = tuple(p.name for p in further if p.kind == p.KEYWORD_ONLY)


def _own(argument: Any) -> Any:
    """A copy, so that a rule which changes its arguments harms nothing."""
    return argument.copy("K") if isinstance(argument, np.ndarray) else argument


class _Untouchable:
    """Stands in for an argument, and raises if a rule makes any use of it."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError

    __eq__ = __ne__ = __bool__ = __array__ = __str__ = _refuse


class Rules:
    """All of a model's rules, bound. ``rules["growth"]`` is one of its terms.

    Attributes
    ----------
    pulls
        For each site variable along which cells move: the rules, each with its sign,
        whose sum times that variable's gradient is their velocity.
    totals, reactions, walls
        By the name of the total or field. A closed wall is None.
    made_by_some
        The site variables that some phenotypes can feed while the rest do not.
    contagious
        Whether one of those makes cells jump or arrive, so that a state can multiply
        without dividing.
    all
        Every rule that is not the number zero.
    """

    def __init__(self, model: "Model") -> None:
        self.fields, self.share = model.fields, TARGET_SHARE[model.sensing]
        _check_names(model.totals, model.fields)
        variables = ["rho", "e", *model.fields, *model.totals]
        offered = ["x", "t", *variables]
        self.all: list[Rule] = []

        def bind(*description: Any) -> Rule:
            rule = Rule(*description)
            self.all += [rule] if rule else []
            return rule

        self.terms: dict[str, Rule] = {}
        self.pulls: dict[str, list[tuple[int, Rule]]] = {}
        for name, kind in TERMS.items():
            value = getattr(model, name)
            if name in ("taxis", "pressure"):
                for variable, (label, part) in _along(name, value, variables).items():
                    if rule := bind(label, part, *kind, offered):
                        sign = 1 if name == "taxis" else -1
                        self.pulls.setdefault(variable, []).append((sign, rule))
            elif name == "offspring" and value is None:
                self.terms[name] = Rule(name, 0, *kind)
            else:
                self.terms[name] = bind(name, value, *kind, offered)

        self.totals: dict[str, Rule] = {}
        for name, weight in model.totals.items():
            earlier = offered[: offered.index(name)]
            self.totals[name] = bind(f"totals[{name!r}]", weight, ("y",), _ANY, earlier)
        self.reactions, self.walls = {}, {}
        for name, field in model.fields.items():
            label = f"of field {name!r}"
            self.reactions[name] = bind(
                f"the reaction {label}", field.reaction, (), _ANY, offered
            )
            self.walls[name] = [
                None if held is None else bind(f"a wall {label}", held, ("t",), _RATE)
                for held in field.walls
            ]

        self.made_by_some = {*self.totals, *["e"] * bool(self["production"])}
        for name in [*self.reactions] * len(self.reactions):  # along any chain of fields
            if self.made_by_some & {*self.reactions[name].reads}:
                self.made_by_some.add(name)
        converting = self["switching"].reads + self["source"].reads
        self.contagious = bool(self.made_by_some & {*converting})

    def __getitem__(self, name: str) -> Rule:
        return self.terms[name]

    def fault(self, known: Known) -> str | None:
        """Describe the first rule that is not valid at `known`."""
        with np.errstate(all="ignore"):
            # The rest read the totals, so a faulty total would make them look faulty too.
            for rule in (*self.totals.values(), *self.all):
                if cause := rule.fault(known):
                    return cause
            if self["offspring"] and self["division"]:
                childless = np.isnan(self.daughters(known)[0]) & (
                    self["division"](known) > 0
                )
                if childless.any():
                    return (
                        f"offspring is zero for every daughter of y = "
                        f"{known['y'][childless.any(axis=1), 0][0]:g}. Make it positive "
                        "at some bin's centre: widen it, or use a smaller dy"
                    )
        return None

    def daughters(self, known: Known) -> Array:
        """K[to, y, site], the chances of each phenotype; NaN for a parent with none."""
        bins = len(known["y"])
        weights = np.array(self["offspring"](known), ndmin=3)
        weights = np.broadcast_to(weights, (bins, bins, weights.shape[2]))
        return weights / weights.sum(axis=0)

    def pull(self, variable: str, known: Known) -> Array:
        """The velocity of cells for each unit of a site variable's gradient."""
        return np.asarray(sum(sign * rule(known) for sign, rule in self.pulls[variable]))

    def acts_in_empty_space(self, rule: Callable[[Known], Array], known: Known) -> bool:
        """Whether a drift or a pull can move a cell that has no neighbours.

        If it can, crowding at the target may block a jump. If it cannot, as with ψ = ρ,
        leaving the jump to the target would keep cells out of every empty site for ever.
        """
        zero = 0 * known["rho"]
        empty = known | dict.fromkeys(["rho", *self.totals], zero)
        with np.errstate(all="ignore"):
            for level in (0, 1e-6, 0.3, 1e6):
                amounts = dict.fromkeys(["e", *self.fields], zero + level)
                if np.nan_to_num(rule(empty | amounts)).any():
                    return True
        return False


def _along(name: str, value: Any, variables: list[str]) -> dict[str, tuple[str, Any]]:
    """Taxis or pressure as a label and a coefficient for each site variable."""
    if not isinstance(value, Mapping):
        return {"e" if name == "taxis" else "rho": (name, value)}
    for variable in value:
        if variable not in variables:
            raise ValueError(
                f"{name} names {variable!r}, which the model does not have. Cells can "
                f"move along {', '.join(variables)}."
            )
    return {key: (f"{name}[{key!r}]", part) for key, part in value.items()}


def _check_names(totals: Collection[str], fields: Collection[str]) -> None:
    for name in (*totals, *fields):
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            problem = "cannot be a function's argument"
        elif name in RESERVED:
            problem = f"is reserved, as are all of {', '.join(RESERVED)}"
        elif name in totals and name in fields:
            problem = "is used twice"
        else:
            continue
        raise ValueError(f"In totals and fields, the name {name!r} {problem}: rename it.")
