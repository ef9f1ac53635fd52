"""Leaves out the far sites that nothing has reached yet.

No coefficient depends on x, so where there are no cells and the environment is level,
every site changes alike and the last site computed stands for all those beyond it.
"""

import numpy as np

from .._checks import Array
from ..problem import Problem

MARGIN = 8  # sites at the end of the window that must be undisturbed after a step


def start(problem: Problem) -> Array:
    """The state at t = 0, on a window that covers all of its cells and structure."""
    busy = np.flatnonzero(problem.n0.any(axis=1) | (problem.e0 != problem.e0[-1]))
    width = _wider(busy[-1] if busy.size else 0, problem)
    return np.ascontiguousarray(np.vstack([problem.n0[:width].T, problem.e0[:width]]))


def disturbed(rho: Array, e: Array, depth: float, margin: int = MARGIN) -> bool:
    """Whether the last sites hold more than exp(−depth) of the peak, or uneven e."""
    cells = rho[-margin:].max() > np.exp(-depth) * rho.max()
    return bool(cells or np.ptp(e[-margin:]) > 1e-13 * e.max())


def widen(state: Array, problem: Problem) -> Array:
    """The same state on a wider window."""
    width = state.shape[1]
    wide = np.zeros((len(state), _wider(width, problem)))
    wide[:, :width], wide[-1, width:] = state, state[-1, -1]
    return wide


def _wider(width: int, problem: Problem) -> int:
    # A multiple of 8 keeps every row aligned for the processor's vector loads.
    return min(8 * ((width + width // 16) // 8 + 5), problem.grid.shape[0])
