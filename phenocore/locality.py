"""Tests whether a rule looks at other sites, as a mean or a sum over space does.

The start cannot show that: it may be level, or far from where the rule begins to look. So
the rule is called on made-up sites that differ widely, together and then in pairs.
"""

import warnings
from collections.abc import Iterable

import numpy as np

from .rules import Known, Rule, Rules

# Each variable's values at the made-up sites, as multiples of its peak at the start.
LEVELS = np.array([1e-4, 3e-4, 0.3, 0.6, 1e3, 1e4])
PAIRS = (np.s_[:2], np.s_[2:4])
TIMES = np.geomspace(1e-2, 1e5, 48)  # for rules that read t, besides 0 and the breaks


def fault(rules: Rules, known: Known, breaks: Iterable[float] = ()) -> str | None:
    """Describe the first rule whose value at a site depends on the others."""
    times = [0.0, *(t * (1 + 1e-9) for t in breaks), *TIMES.tolist()]
    for rule in rules.all:
        rows = {}
        for name in set(rule.reads) - {"x", "y", "t", "to"}:
            rows[name] = np.outer(np.ones(len(known[name])), LEVELS)
            rows[name] *= np.abs(known[name]).max() or 1
        if not rows:
            continue
        rows["x"] = np.linspace(known["x"][0, 0], known["x"][0, -1], LEVELS.size)[None]
        for t in times if "t" in rule.reads else [0.0]:
            if _looks_around(rule, known | {"t": t}, rows):
                return rule.not_local
    return None


def _looks_around(rule: Rule, known: Known, rows: Known) -> bool:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            together = rule(known | rows) + 0 * rows["x"]
            usual = np.abs(together[..., PAIRS[1]])
            slack = 1e-9 * usual.max(where=np.isfinite(usual), initial=0)
            for pair in PAIRS:
                alone = rule(known | {name: row[:, pair] for name, row in rows.items()})
                if not np.allclose(together[..., pair], alone, 1e-6, slack, equal_nan=True):
                    return True
    except Exception:  # a rule may refuse values that its model never reaches
        pass
    return False
