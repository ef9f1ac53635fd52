"""Which twins run. Each stands in for the function of its name that is marked `twinned`."""

from collections.abc import Callable

import numba

from .blocks import along_sites
from .guards import fastest_growth, worst_entry
from .lines import along_x, along_y
from .stencils import add_product, diffuse, flow_and_diffuse, move_in_phenotype

_STENCILS = add_product, diffuse, flow_and_diffuse, move_in_phenotype
TWINS: dict[str, Callable] = {
    twin.__name__: twin
    for twin in (*_STENCILS, along_x, along_y, along_sites, fastest_growth, worst_entry)
    if not getattr(numba.config, "DISABLE_JIT", False)  # they would be slow loops
}
