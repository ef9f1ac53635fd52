"""All the rules of a model: which terms there are, and what each may read."""

import keyword
from collections.abc import Collection, Mapping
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
    steady
        The names of the steady fields.
    timed
        Those that read t.
    blockable
        The answers of `probing.can_be_blocked`, once they are known.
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

        self.steady = [name for name, field in self.fields.items() if field.steady]
        self.timed = [rule for rule in self.all if "t" in rule.reads]
        self.blockable: dict[str, bool] = {}
        self.made_by_some = {*self.totals, *["e"] * bool(self["production"])}
        for name in [*self.reactions] * len(self.reactions):  # along any chain of fields
            if self.made_by_some & {*self.reactions[name].reads}:
                self.made_by_some.add(name)
        converting = self["switching"].reads + self["source"].reads
        self.contagious = bool(self.made_by_some & {*converting})

    def __getitem__(self, name: str) -> Rule:
        return self.terms[name]

    def insist(self, known: Known) -> None:
        """Raise if any rule refuses `known`, which is a state that has been reached."""
        for rule in self.all:
            rule.insist(known)

    def in_a_loop(self, name: str) -> bool:
        """Whether an amount may feed itself, by way of the cells or of other fields."""
        converts = name in self["switching"].reads and name in self.made_by_some
        if converts or name in self["source"].reads:
            return True
        causes = [name] * (name != "e")
        for field in causes:  # which grows, until it holds all the fields behind this one
            reads = self.reactions[field].reads
            causes += [k for k in reads if k in self.reactions and k not in causes]
        return any(name in self.reactions[field].reads for field in causes[1:])


def by_destination(rule: Rule, values: Array, bins: int) -> Array:
    """Switching or offspring as a table [to, y, site], with one site if all are alike.

    Offspring become chances, which are NaN for a parent that has none.
    """
    table = values * np.ones((bins, bins, 1))
    with np.errstate(invalid="ignore"):
        return table / table.sum(axis=0) if rule.name == "offspring" else table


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
