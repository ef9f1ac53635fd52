"""The two simulators on the paper's lattices."""

import phenocore as pc

from .common import PANELS, Table, seconds


def events() -> Table:
    yield [
        "lattice",
        "exact: million events a second",
        "steps: time at K = 10⁶ over K = 100",
    ]
    for name, end in (("Fisher-KPP", 8), ("go or grow, cell", 8), ("T cells 0.1", 3)):
        problem = PANELS[name][0]
        exact = {"cells_per_site": 100, "seed": 1, "method": "exact"}
        count = pc.simulate(problem, end, **exact).stats["events"]
        rate = count / seconds(pc.simulate, problem, end, **exact, repeats=3)
        few, many = (
            seconds(pc.simulate, problem, 0.05, cells_per_site=size, seed=1)
            for size in (100, 10**6)
        )
        yield [name, f"{rate / 1e6:.1f}", f"{many / few:.1f} ×"]
