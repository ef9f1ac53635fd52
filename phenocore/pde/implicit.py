"""An approximation to I − τJ, with J the Jacobian, as a product of three cheap factors.

`Local` holds all that happens within one site, `Movement` the movement between sites at
frozen coefficients, and `Crowding` the effect of ρ and e on those coefficients. Each is
solved in time proportional to the number of grid cells, and each conserves cells. The
stepper keeps its order with any matrix, so what is left out costs steps, not accuracy.
"""

import numpy as np

from .._checks import Array
from . import sweeps
from .slopes import Slopes
from .system import ABSENT, Coefficients, System, buffer


def _local(c: Coefficients) -> tuple[Array, Array, Array]:
    return c["phenotype_diffusion"], c["phenotype_drift"], c["growth"]


class Local:
    """Growth, transport in y and the exchange with the environment.

    At each site this is a tridiagonal matrix, bordered by two unknowns, δρ and δe.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        ny, nx = system.shape[0] - 1, system.shape[1]
        self.lu = buffer(3, ny, nx)
        self.responses = buffer(1 + system.has_environment, ny, nx)
        self.sums = np.zeros((2, nx))

    def factor(self, state: Array, c: Coefficients, by: Slopes, tau: float) -> None:
        system, dy, e = self.system, self.system.grid.dy, c["e"]
        self.tau = tau
        self.factors = self.lu
        if not system.moves_in_y and len(c["growth"]) < 2:
            self.factors = np.empty((3, 1, e.size))
        sweeps.factor_y(*_local(c), dy, tau, self.factors)

        # de/dt answers a change in n by the sum over y of weights δn, times scale.
        self.weights, self.scale = by.degradation, -tau * dy * e
        if len(by.production):
            self.weights, self.scale = by.production, np.full(e.size, tau * dy)
            if len(by.degradation):
                self.weights = by.production - e * by.degradation

        # The border: (identity − coupling) (δρ, δe) = what the tridiagonal solve gives.
        border = np.zeros((2, 2, e.size))
        border[0, 0] = border[1, 1] = 1
        if len(c["net_environment_growth"]):
            border[1, 1] -= tau * c["net_environment_growth"][0]
        for k, (slope, response) in enumerate(zip(by.fields, self.responses, strict=True)):
            sweeps.local_response(state[:-1], *_local(slope), dy, response)
            sweeps.solve_y(
                self.factors, system.moves_in_y, response, self.weights, self.sums
            )
            border[0, k] -= tau * dy * self.sums[0]
            border[1, k] -= tau * self.scale * self.sums[1]
            if len(slope["environment_growth"]):
                border[1, k] -= tau * e * slope["environment_growth"][0]
        (p, q), (r, s) = border
        self.inverse = np.array([[s, -r], [-q, p]]) / (p * s - q * r)  # by columns

    def solve(self, b: Array, sums: Array) -> None:
        dy, linked = self.system.grid.dy, self.system.moves_in_y
        sweeps.solve_y(self.factors, linked, b[:-1], self.weights, self.sums)
        rho, e = dy * self.sums[0], b[-1] + self.scale * self.sums[1]
        border = self.inverse[0] * rho + self.inverse[1] * e
        b[-1] = border[1]
        sweeps.add_responses(b[:-1], self.responses, self.tau * border)


class Movement:
    """Movement of cells and environment along x: a tridiagonal matrix for each row."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.lu: dict[str, Array] = {}

    def factor(self, state: Array, c: Coefficients, by: Slopes, tau: float) -> None:
        system = self.system
        space = (system.share, system.areas, system.volumes, system.grid.dx)
        for name, velocity in (
            ("motility", c["velocity"]),
            ("environment_motility", ABSENT),
        ):
            if rows := max(len(c[name]), len(velocity)):
                if name not in self.lu or self.lu[name].shape[1] != rows:
                    self.lu[name] = buffer(3, rows, state.shape[1])
                sweeps.factor_x(c[name], velocity, *space, tau, self.lu[name])

    def solve(self, b: Array, sums: Array) -> None:
        for name, lu in self.lu.items():
            sweeps.solve_x(lu, b[:-1] if name == "motility" else b[-1:])


class Crowding:
    """The diffusion of ρ and e that comes from their effect on movement.

    Summed over y it is one block-tridiagonal system in x. Pressure and taxis enter as
    the change in diffusivity that would give the same flux.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.target = system.model.sensing != "origin"

    def factor(self, state: Array, c: Coefficients, by: Slopes, tau: float) -> None:
        system, target = self.system, self.target
        cells, environment = (list(pair) for pair in by.crowding)
        sign = -1 if target else 1
        for k, (name, factor) in enumerate((("pressure", sign), ("taxis", -sign))):
            if len(c[name]):
                cells[k] = factor * c[name] + (cells[k] if len(cells[k]) else 0)
        self.weights = tau * system.areas / system.grid.dx
        self.parts = ((state[:-1], *cells), (state[-1:], *environment))
        self.faces = faces = np.zeros((2, 2, 2, state.shape[1]))
        for p, (density, *pair) in enumerate(self.parts):
            for q, slope in enumerate(pair):
                weight = 1.0 if p else system.grid.dy
                sweeps.face_sums(density, slope, target, weight, faces[p, q])
        # δρ and δe also spread at the frozen diffusivity. Counting the least of it here
        # makes this factor and `Movement` exact together when all phenotypes move alike.
        for p, name in enumerate(("motility", "environment_motility")):
            if len(c[name]):
                least = np.maximum(c[name].min(axis=0), 0)
                extra = system.share * np.diff(least)
                faces[p, p, 0, :-1] += least[:-1] + extra
                faces[p, p, 1, :-1] += least[1:] - extra
        faces[..., :-1] *= self.weights

    def solve(self, b: Array, sums: Array) -> None:
        system = self.system
        s = np.array([sums * system.grid.dy, b[-1]])
        sweeps.solve_pairs(self.faces, system.volumes, s)
        for rows, (density, by_rho, by_e) in zip((b[:-1], b[-1:]), self.parts, strict=True):
            if len(by_rho) or len(by_e):
                sweeps.add_crowding(
                    rows,
                    density,
                    by_rho,
                    by_e,
                    s,
                    self.target,
                    self.weights,
                    system.per_volume,
                )


def factors(system: System) -> list[Crowding | Local | Movement]:
    """The factors that this system needs, in the order in which they are solved.

    `Crowding` must come first: it takes the sums over y of what it is to solve.
    """
    needed: list[Crowding | Local | Movement] = []
    senses = {"motility", "environment_motility"}.intersection(system.functions)
    if system.has("pressure", "taxis") or (senses and system.model.sensing != "midpoint"):
        needed.append(Crowding(system))
    needed.append(Movement(system))
    if system.moves_in_y or system.has(
        "growth", "degradation", "production", "environment_growth"
    ):
        needed.append(Local(system))
    return needed
