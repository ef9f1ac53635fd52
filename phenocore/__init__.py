"""Phenotype-structured cell migration: one model for single cells and for the PDE."""

import importlib
from types import ModuleType

from . import examples, lattice
from ._support import sources  # noqa: F401
from ._support.version import __version__
from .analysis.fitting import fit
from .analysis.refinement import grid_error
from .analysis.spreading import spreading_speed
from .analysis.sweeping import sweep
from .errors import SolverError
from .grid import Grid
from .lattice.simulator import simulate
from .model import Field, Model
from .pde.solver import solve
from .problem import Problem
from .solution import Solution, load

__all__ = [
    "Field",
    "Grid",
    "Model",
    "Problem",
    "Solution",
    "SolverError",
    "__version__",
    "examples",
    "fit",
    "grid_error",
    "lattice",
    "load",
    "simulate",
    "solve",
    "spreading_speed",
    "sweep",
]


def __getattr__(name: str) -> ModuleType:
    # These load matplotlib, ipywidgets or SciPy's integrators, so they wait to be used.
    if name in ("explore", "paper", "plot"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'phenocore' has no attribute {name!r}")
