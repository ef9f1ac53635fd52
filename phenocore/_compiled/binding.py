"""Which twins run. Each stands in for the function of its name that is marked `twinned`."""

from collections.abc import Callable

import numba

from .chains import chain
from .remnants import worst_entry
from .stencils import advect, answer, diffuse, move_in_phenotype

TWINS: dict[str, Callable] = {
    twin.__name__: twin
    for twin in (chain, diffuse, advect, move_in_phenotype, answer, worst_entry)
    if not getattr(numba.config, "DISABLE_JIT", False)  # they would be slow loops
}
