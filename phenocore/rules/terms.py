"""All the rules of a model: which terms there are, and what each may read."""

import keyword
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from .._support.checks import Array
from .binding import RESERVED
from .rule import ANY, CHANCE, RATE, Known, Rule

_CELL, _BIN, _SITE = ("y", "rho", "e"), ("y", "n"), ("rho", "e")
# For each term of a model: the arguments that come first, and the range of its values.
TERMS = {
    "motility": (_CELL, RATE),
    "drift": (_CELL, ANY),
    "phenotype_diffusion": (_CELL, RATE),
    "phenotype_drift": (_CELL, ANY),
    "growth": (_CELL, ANY),
    "degradation": (_BIN, ANY),
    "environment_motility": (_SITE, RATE),
    "environment_growth": (_SITE, ANY),
    "taxis": (_CELL, ANY),
    "pressure": (_CELL, RATE),
    "production": (_BIN, RATE),
    "division": (_CELL, RATE),
    "death": (_CELL, RATE),
    "source": (_CELL, RATE),
    "switching": ((*_CELL, "to"), RATE),
    "offspring": (("y", "to"), RATE),
    "mutation": (_CELL, CHANCE),
}
# The target site's share in the rate of a jump. The origin has the rest.
TARGET_SHARE = {"target": 1.0, "midpoint": 0.5, "origin": 0.0}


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

    def __init__(self, model: Any) -> None:
        self.fields, self.share = model.fields, TARGET_SHARE[model.sensing]
        _check_names(model.totals, model.fields)
        variables = ["rho", "e", *model.fields, *model.totals]
        offered = ["x", "t", *variables]
        self.all: list[Rule] = []

        def add(*description: Any) -> Rule:
            rule = Rule(*description)
            self.all += [rule] if rule else []
            return rule

        self.terms: dict[str, Rule] = {}
        self.pulls: dict[str, list[tuple[int, Rule]]] = {}
        for name, kind in TERMS.items():
            value = getattr(model, name)
            if name in ("taxis", "pressure"):
                for variable, (label, part) in _along(name, value, variables).items():
                    if rule := add(label, part, *kind, offered):
                        sign = 1 if name == "taxis" else -1
                        self.pulls.setdefault(variable, []).append((sign, rule))
            elif name == "offspring" and value is None:
                self.terms[name] = Rule(name, 0, *kind)
            else:
                self.terms[name] = add(name, value, *kind, offered)

        self.totals: dict[str, Rule] = {}
        for name, weight in model.totals.items():
            earlier = offered[: offered.index(name)]
            self.totals[name] = add(f"totals[{name!r}]", weight, ("y",), ANY, earlier)
        self.reactions, self.walls = {}, {}
        for name, field in model.fields.items():
            label = f"of field {name!r}"
            self.reactions[name] = add(
                f"the reaction {label}", field.reaction, (), ANY, offered
            )
            self.walls[name] = [
                None if held is None else add(f"a wall {label}", held, ("t",), RATE)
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

    def insist(self, known: Known) -> None:
        """Raise if any rule refuses `known`, which is a state that has been reached."""
        for rule in self.all:
            rule.insist(known)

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
                values = rule(empty | amounts)
                if np.isnan(values).all():  # a table may cover only the real amounts
                    values = rule(empty)
                if np.nan_to_num(values).any():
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
