"""Tests whether a rule looks at other sites, as a mean or a sum over space does.

The start cannot show that: it may be level, or far from where the rule begins to look. So
the rule is called on made-up sites that differ widely, together and then in pairs.
"""

from collections.abc import Sequence

import numpy as np

from .._support.checks import Array
from .rule import PLACES, Known, Rule, differ
from .terms import Rules

# Each variable's values at the made-up sites, as multiples of its peak at the start.
LEVELS = np.array([1e-4, 3e-4, 0.3, 0.6, 1e3, 1e4])
CROWD = np.append(LEVELS, [1e8] * 500)  # and many more, in case a rule counts sites
PAIRS = (np.s_[:2], np.s_[2:4])
TIMES = (0.0, *np.geomspace(1e-2, 1e5, 48).tolist())  # for rules that read t


def fault(rules: Rules, known: Known, times: Sequence[float] = TIMES) -> str | None:
    """Describe the first rule that looks at other sites, or remembers being tested."""
    for rule in rules.all:
        before = rule(known).copy()
        names = set(rule.reads) - set(PLACES)
        for k, t in enumerate(times if "t" in rule.reads else times[:1]):
            levels = CROWD if k == 0 and "to" not in rule.reads else LEVELS
            if names and _looks_around(
                rule, known | {"t": t}, _sites(known, names, levels)
            ):
                return rule.not_local
        if differ(before, rule(known)):
            return rule.remembers
    return None


def _sites(known: Known, names: set[str], levels: Array) -> Known:
    rows = {"x": np.linspace(known["x"][0, 0], known["x"][0, -1], levels.size)[None]}
    for name in names:
        rows[name] = np.outer(np.ones(len(known[name])), levels)
        rows[name] *= np.abs(known[name]).max() or 1
    return rows


def _looks_around(rule: Rule, known: Known, rows: Known) -> bool:
    try:
        with np.errstate(all="ignore"):
            together = rule.insist(known | rows) + 0 * rows["x"]
            usual = np.abs(together[..., PAIRS[1]])
            slack = 1e-9 * usual.max(where=np.isfinite(usual), initial=0)
            for pair in PAIRS:
                alone = rule.insist(known | {k: row[:, pair] for k, row in rows.items()})
                if not np.allclose(together[..., pair], alone, 1e-6, slack, equal_nan=True):
                    return True
    except Exception:  # a rule may refuse values that its model never reaches
        pass
    return False
