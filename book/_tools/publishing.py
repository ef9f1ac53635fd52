"""A Sphinx extension that prepares the book for a site with no kernel behind it."""

import os
from typing import Any

import phenocore as pc


def warm_up() -> None:
    """Compile the kernels now, so that chapters that run side by side need not."""
    for grid in (None, pc.Grid((0, 1), dx=1, dy=0.1)):  # one site is compiled apart
        problem = pc.examples.t_cells(grid=grid)
        pc.solve(problem, [0.005, 0.01])
        pc.simulate(problem, 1e-3, cells_per_site=100, seed=0, method="exact")
    # These need kernels that the T cells do not.
    drifting = pc.Model(drift=1, taxis=1, growth=lambda y, rho, e: -rho)
    for dx, dy in [(1, 1), (1, 0.5), (0.1, 1), (0.1, 0.5)]:
        pc.solve(pc.Problem(drifting, pc.Grid((0, 1), dx=dx, dy=dy), 1, 1), [0.5, 1])


def add_repository(app: Any, config: Any) -> None:
    """Show source and Binder buttons only if the environment names a repository."""
    address = os.environ.get("BOOK_REPOSITORY_URL", "").rstrip("/")
    options = config.html_theme_options
    options["repository_url"] = address
    options["repository_branch"] = os.environ.get("BOOK_REPOSITORY_BRANCH", "main")
    options["use_repository_button"] = bool(address)
    binder = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    options["launch_buttons"] = binder if address else {}


def setup(app: Any) -> dict[str, bool]:
    os.environ.update(PHENOCORE_STATIC="1", TQDM_DISABLE="1")  # the kernels inherit these
    app.connect("config-inited", add_repository)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
