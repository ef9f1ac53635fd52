"""The speed of a pulled front, from the equation linearised about empty space."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from .._support import checks as check
from .._support.checks import Array
from ..grid import Grid
from ..lattice.transitions import biased
from ..model import Model
from ..rules import faults
from ..rules.rule import Known
from ..rules.sites import Sites
from ..rules.terms import Rules, by_destination

# The terms that act on a sparse population in level surroundings.
LINEAR = ["motility", "drift", "phenotype_diffusion", "phenotype_drift", "growth"]
LINEAR += ["division", "death", "switching", "offspring", "mutation"]


def spreading_speed(
    model: Model, grid: Grid, e: float = 0, fields: Mapping[str, float] | None = None
) -> float:
    """The linear spreading speed towards +x: the speed of a pulled front.

    It is the least Λ(q)/q over q > 0, where Λ(q) is the growth rate of a sparse
    population whose density falls as exp(−qx). Pushed fronts, driven by the crowd behind
    the edge, are faster than this.

    Parameters
    ----------
    model
        The rules. Only their values where ρ and every total are 0 matter.
    grid
        Gives the phenotype bins. Space is taken to be continuous and flat.
    e
        The environment far ahead of the front, taken to be constant.
    fields
        The value far ahead of each field that the cells' rules read. It must be at rest
        there, with a reaction of zero.

    Raises
    ------
    ValueError
        If a sparse population does not grow, so that there is no pulled front; or if
        what lies ahead is not constant, as with a source or a rule that reads x or t.

    Examples
    --------
    >>> fisher = Model(motility=1, growth=lambda y, rho, e: 1 - rho)
    >>> round(spreading_speed(fisher, Grid((0, 1), dx=1, dy=1)), 6)
    2.0
    """
    check.instance("model", model, Model)
    check.instance("grid", grid, Grid)
    rules, y, dy = Rules(model), grid.y[:, None], grid.dy
    ahead = _far_ahead(rules, grid, {"e": e} | dict(check.fields(fields, model.fields)))

    def sparse(name: str, at: Array = y) -> Array:
        return np.broadcast_to(rules[name](ahead | {"y": at}), at.shape)[:, 0]

    def landing(name: str) -> Array:
        return by_destination(rules[name], rules[name](ahead), y.size)[..., 0]

    # rates[to, y] of changing phenotype.
    spread, push = (
        sparse("phenotype_diffusion") / dy**2,
        sparse("phenotype_drift", y[1:] - dy / 2) / dy,
    )
    up, down = biased(spread[:-1], -push), biased(spread[1:], push)
    jumps = landing("switching") * dy
    if rules["offspring"]:
        mutants = 2 * sparse("mutation") * sparse("division")
        jumps += np.nan_to_num(landing("offspring")) * mutants
    rates = jumps + np.diag(up, -1) + np.diag(down, 1)
    leaving = rates.sum(axis=0)
    motility, drift = sparse("motility"), sparse("drift")
    growth = sparse("growth") + sparse("division") - sparse("death")

    def rate(steepness: float) -> float:
        own = growth + steepness * (steepness * motility - drift)
        if jumps.any():
            return np.linalg.eigvals(rates + np.diag(own - leaving)).real.max()
        # Cells that change phenotype grow at a mean of the phenotypes' own rates.
        return _top_eigenvalue(own - leaving, up * down, min(own), max(own))

    level = rate(0)
    if level <= 1e-13 * (leaving.max() + np.abs(growth).max()):
        raise ValueError(
            f"A sparse population of this model does not grow at e={e} (its rate is "
            f"{level:.3g}), so it has no pulled front. A pushed front may still "
            "invade: measure it with solve and front_speed."
        )
    slowest = max(np.sqrt(motility.max() * level), np.abs(drift).max())
    return _least_speed(rate, level / slowest) if slowest else 0.0


def _least_speed(rate: Callable, guess: float) -> float:
    """The least Λ(q)/q, by golden section in log q, from a `guess` at q.

    Λ is convex with Λ(0) > 0, so there is one minimum, perhaps at infinity.
    """
    near, best, far = guess * np.exp([-10, 0, 25])
    least = rate(best) / best
    while abs(far / near - 1) > 1e-5:
        trial = best * (far / best) ** 0.382  # (3 − √5)/2
        if (speed := rate(trial) / trial) < least:
            near, best, least = best, trial, speed
        else:
            near, far = trial, near
    return float(least)


def _top_eigenvalue(diagonal: Array, products: Array, low: float, high: float) -> float:
    """That of a tridiagonal A, from the `products` of its entries across the diagonal.

    It is found by bisection: λ is above it if all the pivots of λI − A are positive.
    Only the products enter, so no accuracy is lost where A is far from symmetric.
    """
    rows = np.c_[diagonal, [0, *products]].tolist()
    while low < (middle := float(low + high) / 2) < high:
        pivot = 1
        for entry, product in rows:
            if (pivot := middle - entry - product / pivot) <= 0:
                low = middle
                break
        else:
            high = middle
    return high


def _far_ahead(rules: Rules, grid: Grid, given: dict[str, float]) -> Known:
    """One empty site with these amounts, if they describe all that lies ahead."""
    instead = "Measure the front with solve and front_speed."
    if rules["source"]:
        raise ValueError(f"With a source, the space ahead does not stay empty. {instead}")
    for name, value in given.items():
        if check.number(name, value) < 0:
            raise ValueError(f"{name} is a density, and cannot be negative ({value}).")
    sites = Sites(rules, replace(grid, geometry="line"), width=1)
    amounts = np.array([[given.get(name, 0)] for name in sites.amounts], float)
    with np.errstate(all="ignore"):
        ahead = sites.read(0, np.zeros((grid.shape[1], 1)), amounts)

    for weight in rules.totals.values():
        weight.insist(ahead)

    # A field that the cells follow must be level ahead too, or it would move them.
    involved = [rules[name] for name in LINEAR]
    involved += [rules.reactions[name] for name in rules.pulls if name in rules.fields]
    for rule in involved:  # which grows, as the fields that they read bring in others
        if varying := {"x", "t"}.intersection(rule.reads):
            raise ValueError(
                f"{rule.name} reads {min(varying)}, so what lies ahead varies. {instead}"
            )
        for name in [name for name in rules.fields if name in rule.reads]:
            if name not in given:
                raise ValueError(
                    f"{rule.name} reads {name!r}. If that is constant far ahead, give its "
                    f"value, as in fields={{{name!r}: 1}}. If not: {instead.lower()}"
                )
            involved += [rules.reactions[name]] * (rules.reactions[name] not in involved)
        if cause := faults.in_rule(rule, ahead):
            raise ValueError(f"In empty space with e={given['e']}, {cause}.")
    for name, reaction in rules.reactions.items():
        nudged = np.abs(
            reaction(ahead | {name: ahead[name] * (1 + 1e-6)}) - reaction(ahead)
        )
        if reaction in involved and not np.abs(reaction(ahead)).max() <= nudged.max():
            raise ValueError(
                f"The field {name!r} is not at rest at {given.get(name, 0)}: with no cells "
                f"its reaction is {reaction(ahead).max():.3g}. Give one that makes it 0."
            )
    return ahead
