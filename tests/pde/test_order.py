"""Each term converges at second order to a manufactured or exact solution.

No coefficient may depend on x, so a frozen environment e = x stands in for it. Growth is
then chosen to cancel the term under test, which makes a given profile a steady state.
"""

import numpy as np
import pytest
import sympy as sp

import phenocore as pc

x, y, rho, e = sp.symbols("x y rho e")
IN_X = 2 + sp.cos(sp.pi * x)
IN_Y = 2 + sp.cos(sp.pi * y)
D = (1 + rho / 3) * (2 + sp.cos(2 * sp.pi * e)) / 10
V = sp.sin(sp.pi * e) * (1 + rho / 5) / 4


def assert_second_order(error, sizes=(40, 80)):
    coarse, fine = map(error, sizes)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


def drift_from_steady(profile, change, grid, sensing="target", **terms):
    terms["growth"] = (-change / profile).subs(x, e)
    functions = {name: sp.lambdify((y, rho, e), term) for name, term in terms.items()}
    model, n0 = pc.Model(**functions, sensing=sensing), sp.lambdify((x, y), profile)
    problem = pc.Problem(model, grid, n0, e0=lambda x: x)
    return np.abs(pc.solve(problem, 0.1, rtol=1e-7).n - problem.n0).mean()


@pytest.mark.parametrize(
    ("name", "term", "sensing", "flux"),
    [
        ("motility", D, "target", lambda c, n: c * n.diff(x) - n * c.diff(x)),
        ("motility", D, "midpoint", lambda c, n: c * n.diff(x)),
        ("motility", D, "origin", lambda c, n: (c * n).diff(x)),
        ("drift", V, "target", lambda c, n: c * n),
        ("drift", -V, "origin", lambda c, n: c * n),
        ("taxis", V, "target", lambda c, n: -c * n),
        ("pressure", D / 5, "target", lambda c, n: c * n * n.diff(x)),
    ],
)
@pytest.mark.parametrize(("geometry", "power"), [("line", 0), ("sphere", 2)])
def test_movement_in_space(name, term, sensing, flux, geometry, power):
    change = (x**power * flux(term.subs({rho: IN_X, e: x}), IN_X)).diff(x) / x**power

    def error(cells):
        grid = pc.Grid((0, 1), dx=1 / cells, dy=1, geometry=geometry)
        return drift_from_steady(IN_X, change, grid, sensing, **{name: term})

    assert_second_order(error, (80, 160))


@pytest.mark.parametrize(
    ("name", "term", "order"),
    [
        ("phenotype_diffusion", (2 + sp.cos(2 * sp.pi * y)) * (rho + e) / 10, 2),
        ("phenotype_drift", sp.sin(sp.pi * y) * (rho + e), 1),
        ("phenotype_drift", -sp.sin(2 * sp.pi * y) * (rho + e) / 3, 1),
    ],
)
def test_movement_in_phenotype(name, term, order):
    change = (term.subs({rho: 2, e: x}) * IN_Y).diff(y, order)

    def error(bins):
        return drift_from_steady(
            IN_Y, change, pc.Grid((0, 1), dx=0.5, dy=1 / bins), **{name: term}
        )

    assert_second_order(error)


@pytest.mark.parametrize(
    ("sensing", "sign"), [("target", -1), ("midpoint", 0), ("origin", 1)]
)
def test_movement_of_the_environment(sensing, sign):
    """Here frozen cells, ρ = x, stand in for x."""
    term = (1 + e / 3) * (2 + sp.cos(2 * sp.pi * rho)) / 10
    along = term.subs({e: IN_X, rho: x})
    change = (along * IN_X.diff(x) + sign * IN_X * along.diff(x)).diff(x)
    model = pc.Model(
        environment_motility=sp.lambdify((rho, e), term),
        environment_growth=sp.lambdify((rho, e), (-change / IN_X).subs(x, rho)),
        sensing=sensing,
    )

    def error(cells):
        grid = pc.Grid((0, 1), dx=1 / cells, dy=1)
        problem = pc.Problem(model, grid, lambda x, y: x, sp.lambdify(x, IN_X))
        return np.abs(pc.solve(problem, 0.1, rtol=1e-7).e - problem.e0).mean()

    assert_second_order(error)


@pytest.mark.parametrize(
    ("terms", "measure", "exact"),
    [
        ({"degradation": lambda y, n: y * n**2}, "e", np.exp(-1 / 4)),
        ({"production": lambda y, n: y * n}, "e", 4 / 3),
        ({"growth": lambda y, rho, e: y}, "rho", 1),
    ],
)
def test_integrals_over_phenotype(terms, measure, exact):
    def error(bins):
        grid = pc.Grid((0, 1), dx=1, dy=1 / bins)
        problem = pc.Problem(pc.Model(**terms), grid, lambda x, y: y, e0=1)
        return abs(getattr(pc.solve(problem, 1, rtol=1e-8), measure).item() - exact)

    assert_second_order(error, (10, 20))


@pytest.mark.parametrize(
    ("geometry", "dimension"), [("line", 1), ("disc", 2), ("sphere", 3)]
)
def test_heat_kernels_up_to_the_centre(geometry, dimension):
    def kernel(x, t):
        return t ** (-dimension / 2) * np.exp(-(x**2) / (4 * t))

    def error(cells):
        grid = pc.Grid((0, 8), dx=8 / cells, dy=1, geometry=geometry)
        problem = pc.Problem(pc.Model(motility=1), grid, lambda x, y: kernel(x, 0.25))
        return np.abs(pc.solve(problem, 0.5, rtol=1e-7).rho - kernel(grid.x, 0.75)).max()

    assert_second_order(error)


def test_the_error_in_time_follows_the_tolerance_between_steps_too():
    model, times = pc.Model(growth=lambda y, rho, e: 1 - rho), np.linspace(0, 10, 301)
    problem = pc.Problem(model, pc.Grid((0, 1), dx=1, dy=1), n0=0.01)
    for rtol in (1e-3, 1e-5, 1e-7):
        solution = pc.solve(problem, times, rtol=rtol)
        assert solution.rho[:, 0] == pytest.approx(
            1 / (1 + 99 * np.exp(-times)), rel=2 * rtol
        )
    # Third order: a hundredth of the tolerance costs 100^(1/3) times the steps.
    fewer = pc.solve(problem, 10, rtol=1e-5).stats["steps"]
    assert solution.stats["steps"] / fewer == pytest.approx(100 ** (1 / 3), rel=0.1)
