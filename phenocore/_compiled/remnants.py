"""The twin of `pde.guards.remnants.worst_entry`: one pass, with no arrays in between."""

from typing import Any

import numpy as np

from .._support.checks import Array
from ..pde.guards import remnants
from .compiling import inlined, kernel
from .stencils import row

norm: Any = inlined(remnants.norm)


@kernel
def worst_entry(
    old: Array,
    new: Array,
    change: Array,
    errors: Array,
    early: Array,
    late: Array,
    sinks: Array,
    mixing: float,
    h: float,
    depth: float,
) -> float:
    worst = np.zeros(old.shape[1])  # at each site, so that the inner loop vectorises
    for j in range(len(old)):
        first, last, sink = row(early, j), row(late, j), row(sinks, j)
        for i in range(len(worst)):
            u, v, rate, error = old[j, i], new[j, i], change[j, i], errors[j, i]
            found = norm(u, v, rate, error, first[i], last[i], sink, mixing, h)
            worst[i] = found if (u > depth) & (found > worst[i]) else worst[i]
    return max(worst)
