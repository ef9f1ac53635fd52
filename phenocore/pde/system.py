"""The PDE as a system of ordinary differential equations, one for each grid cell.

The state is one array: n[y, x], with e[x] as an extra last row.
"""

import math

import numpy as np

from .._checks import Array
from ..model import ARGUMENTS, TARGET_SHARE, acts_in_empty_space, evaluate, has
from ..problem import Problem
from . import stencils

ABSENT = np.empty((0, 0))
Coefficients = dict[str, Array]
# The coefficients that depend on the state only through rho and e.
FIELDS = tuple(name for name, arguments in ARGUMENTS.items() if "rho" in arguments)


def buffer(*shape: int) -> Array:
    """An empty array that starts on a cache line, which speeds up vector loads."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)


class System:
    """A problem's coefficients and right-hand side, on its first `width` sites."""

    def __init__(self, problem: Problem, width: int) -> None:
        self.model, self.grid = model, grid = problem.model, problem.grid
        self.shape = (grid.shape[1] + 1, width)
        self.y = grid.y[:, None]
        self._y_faces = self.y[1:] - grid.dy / 2
        self.volumes, self.areas = grid.volumes[:width], grid._areas[: width - 1]
        self.per_volume = 1 / self.volumes
        self.share = TARGET_SHARE[model.sensing]

        # Terms that cannot act are dropped here, and cost nothing afterwards.
        self.terms = {name for name in ARGUMENTS if has(model, name)}
        self.has_environment = bool(problem.e0.any()) or "production" in self.terms
        if not self.has_environment:
            self.terms -= {"degradation", "environment_motility", "environment_growth"}
            self.terms -= {"taxis"}
        if grid.shape[1] == 1:
            self.terms -= {"phenotype_diffusion", "phenotype_drift"}
        self.moves_in_x = self.has("motility", "drift", "taxis", "pressure")
        self.moves_in_y = self.has("phenotype_diffusion", "phenotype_drift")
        self.functions = [
            name for name in FIELDS if name in self.terms and callable(getattr(model, name))
        ]
        nothing = np.zeros(width)
        self._constants = {
            name: self.field(name, nothing, nothing) if name in self.terms else ABSENT
            for name in FIELDS
            if name not in self.functions
        }
        self._directed = {
            name: acts_in_empty_space(model, name, grid.y)
            for name in ("drift", "taxis", "pressure")
            if name in self.terms
        }

    def has(self, *names: str) -> bool:
        """Whether any of these terms acts."""
        return not self.terms.isdisjoint(names)

    def field(self, name: str, rho: Array, e: Array) -> Array:
        """One coefficient at the given sites, in the layout that the kernels take."""
        y = self._y_faces if name == "phenotype_drift" else self.y
        arguments = (y, rho[None], e[None])[-len(ARGUMENTS[name]) :]
        values = evaluate(self.model, name, *arguments)
        if values.ndim == 2 and values.shape[1] == rho.size and values.flags.carray:
            return values
        full = np.empty((len(values) if values.ndim == 2 else 1, rho.size))
        full[:] = values
        return full

    def integrand(self, name: str, n: Array) -> Array:
        """Degradation or production in every grid cell."""
        values = evaluate(self.model, name, self.y, n)
        return values if values.shape == n.shape else np.broadcast_to(values, n.shape)

    def coefficients(self, state: Array, sums: Array | None = None) -> Coefficients:
        """All that the right-hand side needs. `sums` is n summed over y, if known."""
        n, dy = state[:-1], self.grid.dy
        # Within a step, densities may dip below zero, where functions may be undefined.
        rho = np.maximum((n.sum(axis=0) if sums is None else sums) * dy, 0)
        e = np.maximum(state[-1], 0)
        c = self._constants | {name: self.field(name, rho, e) for name in self.functions}
        c["rho"], c["e"], c["velocity"] = rho, e, self._velocity(c, rho, e)
        for name in self.terms.intersection(("degradation", "production")):
            total = self.integrand(name, n).sum(axis=0, keepdims=True)
            if not np.isfinite(total.sum()):
                total = self.integrand(name, np.maximum(n, 0)).sum(axis=0, keepdims=True)
            c[name] = total * dy
        net = c["environment_growth"]
        if "degradation" in c:
            net = (net if len(net) else 0) - c["degradation"]
        c["net_environment_growth"] = net
        return c

    def change(self, state: Array, c: Coefficients, out: Array) -> Array:
        """Write the time derivative of `state`, whose coefficients are `c`, to `out`."""
        n, dy = state[:-1], self.grid.dy
        space = (self.share, self.areas, self.per_volume, self.grid.dx)
        stencils.space_terms(n, c["motility"], c["velocity"], c["growth"], *space, out[:-1])
        if self.moves_in_y:
            stencils.phenotype_terms(
                n, c["phenotype_diffusion"], c["phenotype_drift"], dy, out[:-1]
            )
        diffusivity, growth = c["environment_motility"], c["net_environment_growth"]
        stencils.space_terms(state[-1:], diffusivity, ABSENT, growth, *space, out[-1:])
        if "production" in c:
            out[-1:] += c["production"]
        return out

    def _velocity(self, c: Coefficients, rho: Array, e: Array) -> Array:
        """Drift, taxis and pressure as one velocity on the faces, towards +x."""
        total = ABSENT
        for name, can_be_blocked in self._directed.items():
            potential = e if name == "taxis" else -rho
            pull = -1.0 if name == "drift" else np.diff(potential) / self.grid.dx
            left, right = pull * c[name][:, :-1], pull * c[name][:, 1:]
            u = (left + right) / 2
            if can_be_blocked:
                # A speed that crowding takes to zero must not carry cells into a full
                # site, so it is held to twice the target's own. Smooth flows are untouched.
                u = np.clip(u, 2 * np.minimum(left, 0), 2 * np.maximum(right, 0))
            total = u if total is ABSENT else total + u
        return total
