"""Speeds and thresholds of the PDE, on finer grids and over longer times."""

from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.optimize import bisect, brentq

import phenocore as pc
from benchmarks.common import Table
from phenocore.rules.terms import Rules
from tests.chapters import run_tagged


def sites(length: float, dx: float, dy: float) -> pc.Grid:
    """A grid with sites at 0 and at `length`, like the paper's."""
    return pc.Grid((-dx / 2, length + dx / 2), dx=dx, dy=dy)


def dense_matrix() -> Table:
    settings = [(0.1, 0.1, 400), (0.05, 0.02, 400), (0.1, 0.1, 2000)]
    names = [f"Δx = {dx}, Δy = {dy}, t = {end}" for dx, dy, end in settings]
    yield ["matrix, rule", "linear", *names]
    for ecm in [0.6, 0.7, 0.8, 0.9]:
        for rule in ["cell", "ecm", "space"]:
            paper = pc.examples.go_or_grow(rule)
            speeds = [pc.spreading_speed(paper.model, paper.grid, e=ecm)]
            for dx, dy, end in settings:
                grid = sites(30 + round(end * (1.06 - ecm)), dx, dy)
                problem = pc.examples.go_or_grow(rule, ecm=ecm, grid=grid)
                speeds.append(pc.solve(problem, [0.75 * end, end]).front_speed())
            yield [f"{ecm}, {rule}", *(f"{speed:.3f}" for speed in speeds)]


def critical_exhaustion() -> Table:
    chapter, ends = run_tagged("outcomes", "study")[0], [50, 200, 1000]
    yield ["sensing, Δx, Δy", *(f"t = {end}" for end in ends), "border at rest"]

    def escape(k: float, end: float, setting: dict) -> float:
        return chapter["tumour_left"](end, exhaustion=k, rtol=0.01, **setting) - 0.5

    def speed(k: float, setting: dict) -> float:
        return chapter["border_speed"](k, **setting)

    for sensing in ["target", "midpoint"]:
        for dx, dy in [(0.2, 0.04), (0.1, 0.02), (0.05, 0.01)]:
            setting = {"sensing": sensing, "dx": dx, "dy": dy}
            rates = [bisect(escape, 0.6, 0.72, (end, setting), xtol=5e-4) for end in ends]
            rates.append(brentq(speed, 0.6, 0.72, (setting,), xtol=1e-4))
            yield [f"{sensing}, {dx}, {dy}", *(f"{k:.3f}" for k in rates)]


def short_domains() -> Table:
    chapter, lengths = run_tagged("outcomes", "study")[0], [8, 12, 30]
    yield ["end", *(f"length {length}" for length in lengths)]

    def escape(k: float, end: float, length: float) -> float:
        return chapter["tumour_left"](end, exhaustion=k, length=length, rtol=0.01) - 0.5

    for end in [50, 500]:
        rates = [bisect(escape, 0.6, 0.7, (end, length), xtol=1e-3) for length in lengths]
        yield [f"t = {end}", *(f"{k:.3f}" for k in rates)]


def printed_scheme() -> Table:
    yield ["k", "front", "vigour at x = 0", "vigour at the front"]
    solution = pc.paper.solve(pc.examples.t_cells(0.5), 50)
    front = solution.front_position()[0]
    vigour = np.interp([0, front], solution.x, solution.mean_phenotype()[0])
    yield ["0.5", *(f"{number:.2f}" for number in (front, *vigour))]


def mended_limiters() -> Table:
    """In fixed steps of Heun's method, since a half-mended limiter can stall RK45."""
    problem, step = pc.examples.t_cells(0.5, grid=sites(16, 0.1, 0.02)), 0.0025
    change = partial(pc.paper._change, Rules(problem.model), problem.grid)
    yield ["limiter", "front"]
    for name, upwind, behind in [
        ("as printed", False, False),
        ("side mended", True, False),
        ("difference mended", False, True),
        ("both mended", True, True),
    ]:
        limiter = partial(_face_values, upwind=upwind, behind=behind)
        n, e = problem.n0, problem.e0[:, None]
        with patch.object(pc.paper, "_face_values", limiter), np.errstate(over="ignore"):
            for _ in range(round(50 / step)):
                dn, de = change(n, e)
                later_dn, later_de = change(n + step * dn, e + step * de)
                n, e = n + step / 2 * (dn + later_dn), e + step / 2 * (de + later_de)
        end = pc.Solution(problem.grid, [50], n[None], e.T, {})
        yield [name, f"{end.front_position()[0]:.2f}"]


def _face_values(n: np.ndarray, _: np.ndarray, upwind: bool, behind: bool) -> np.ndarray:
    """The printed limiter for a positive drift, with either of its departures mended."""
    order = np.s_[:, ::-1] if upwind else np.s_[:]
    n = n[order]
    across = np.diff(n)
    before = np.pad(across[:, :-1], ((0, 0), (1, 0)))
    ratio = np.divide(across, before, out=np.zeros_like(across), where=before != 0)
    phi = np.clip(np.minimum(2 * ratio, (1 + 2 * ratio) / 3), 0, 2)
    return (n[:, :-1] + phi * (before if behind else across) / 2)[order]
