"""Says what is wrong with the rules at a state: a cause and a remedy, or None."""

import numpy as np

from .._support.checks import Array, when
from .rule import Known, Rule
from .steady import UNSOLVED
from .terms import Rules, by_destination


def in_any(rules: Rules, known: Known) -> str | None:
    """The first fault at `known`, which has been through `steady.settle`."""
    unsolved = rules.steady * (UNSOLVED in known)
    with np.errstate(all="ignore"):
        if unsolved:
            rules.insist(known[UNSOLVED])
        # The rest read the totals, so a faulty total would make them look faulty too.
        for rule in (*rules.totals.values(), *rules.all):
            if not set(rule.reads) & set(unsolved) and (cause := in_rule(rule, known)):
                return cause
        if unsolved:
            return (
                f"for the steady field {' or '.join(map(repr, unsolved))}, no solution was "
                "found that is finite and not negative. Balance its supply by a loss or a "
                "held wall, and make its uptake vanish when it does; or start it nearer a "
                "solution"
            )
        return _childless(rules, known)


def in_rule(rule: Rule, known: Known) -> str | None:
    """The first of a rule's values that is not finite, or is out of its range."""
    axes = 3 if "to" in rule.reads else 2
    given = {k: np.array(known[k], ndmin=axes) for k in rule.reads if k != "t"}
    values = _element_by_element(rule, known, given, axes)
    if values is None:
        return rule.not_local
    bad, remedy = ~np.isfinite(values), "Guard its divisions, roots and logarithms"
    if not bad.any():
        (low, high), remedy = rule.limits, rule.remedy
        bad = (values < low - 1e-9 * np.abs(values).max()) | (values > high + 1e-9)
        if bad.any():  # a state scaled to sit at capacity may be over it by round-off
            again = rule(known | given | rule.nearly(given, -1))
            bad = bad & ~((again >= low) & (again <= high))
    if not bad.any():
        return None
    where = tuple(np.argwhere(bad)[0])

    def there(array: Array) -> float:
        return array[tuple(np.minimum(where, np.subtract(array.shape, 1)))]

    point = ", ".join(
        f"t = {when(known[k])}" if k == "t" else f"{k} = {there(given[k]):.6g}"
        for k in rule.reads
    )
    found = "NaN" if np.isnan(there(values)) else f"{there(values):.3g}"
    return f"{rule.name} is {found} at {point or 'every site'}. {remedy}"


def _element_by_element(rule: Rule, known: Known, given: Known, axes: int) -> Array | None:
    """The values, or None if rearranging the arguments changes them."""
    results = []
    for arrange in (np.copy, lambda array: array[..., ::2].T.copy()):
        arranged = {name: arrange(array) for name, array in given.items()}
        values = np.array(rule.insist(known | arranged), ndmin=axes)
        shape = np.broadcast_shapes((1,) * axes, *(a.shape for a in arranged.values()))
        if values.ndim > axes or not np.all(
            np.equal(values.shape, shape) | np.equal(values.shape, 1)
        ):
            return None
        results.append(values)
    whole, part = results
    slack = 1e-9 * np.abs(whole).max(where=np.isfinite(whole), initial=0)
    same = whole[..., ::2].T
    agree = same.shape == part.shape and np.allclose(same, part, 0, slack, equal_nan=True)
    return whole if agree else None


def _childless(rules: Rules, known: Known) -> str | None:
    if not (offspring := rules["offspring"]):
        return None
    chances = by_destination(offspring, offspring(known), len(known["y"]))
    parents = (np.isnan(chances[0]) & (rules["division"](known) > 0)).any(axis=1)
    if not parents.any():
        return None
    return (
        f"offspring is zero for every daughter of y = {known['y'][parents, 0][0]:g}. Make "
        "it positive at some bin's centre: widen it, or use a smaller dy"
    )
