"""Fields and totals, against closed forms."""

import numpy as np
import pytest
from scipy.special import i0

import phenocore as pc

SITE = pc.Grid((0, 1), dx=1, dy=1)


def order(error, sizes=(20, 40)):
    coarse, fine = map(error, sizes)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize(
    ("geometry", "profile"),
    [("line", np.cosh), ("disc", i0), ("sphere", lambda z: np.sinh(z) / z)],
)
def test_uptake_below_a_held_wall_converges_at_second_order(geometry, profile, steady):
    food = pc.Field(0.5, lambda c, rho: -rho * c, (None, 3), steady)

    def error(cells):
        grid = pc.Grid((0, 1), dx=1 / cells, dy=1, geometry=geometry)
        run = pc.solve(pc.Problem(pc.Model(fields={"c": food}), grid, 2), 20)
        return np.abs(run.fields["c"][0] - 3 * profile(2 * grid.x) / profile(2)).max()

    assert order(error) == pytest.approx(2, abs=0.1)


def test_timed_walls_drive_a_damped_wave():
    def wave(x, t):
        return 1 + np.exp(-x) * np.cos(2 * t - x)

    field = pc.Field(1, walls=(lambda t: wave(0, t), lambda t: wave(2, t)))

    def error(cells):
        grid = pc.Grid((0, 2), dx=2 / cells, dy=1)
        problem = pc.Problem(
            pc.Model(fields={"c": field}), grid, 0, fields={"c": wave(grid.x, 0)}
        )
        run = pc.solve(problem, [1, 2, 3], rtol=1e-6)
        return np.abs(run.fields["c"] - wave(grid.x, run.t[:, None])).max()

    assert order(error) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("term", "sign"), [("taxis", 1), ("pressure", -1)])
def test_cells_settle_along_a_named_field(term, sign):
    ramp = pc.Field(1, walls=(0, 2), steady=True)
    model = pc.Model(motility=0.5, fields={"c": ramp}, **{term: {"c": lambda y, rho, e: y}})

    def error(cells):
        grid = pc.Grid((0, 1), dx=1 / cells, dy=0.5)
        exact = np.exp(sign * 4 * grid.x[:, None] * grid.y)
        return np.abs(
            pc.solve(pc.Problem(model, grid, 1), 30).n[0] - exact / exact.mean(0)
        ).mean()

    assert order(error, (80, 160)) == pytest.approx(2, abs=0.2)


def test_pressure_along_a_total_gives_the_barenblatt_solution():
    def barenblatt(x, t):
        return t ** (-1 / 3) * np.maximum(1 - x**2 / (12 * t ** (2 / 3)), 0)

    model = pc.Model(pressure={"P": 1}, totals={"P": lambda y: 4 * y})  # P = 2ρ
    grid = pc.Grid((0, 8), dx=0.02, dy=0.5)
    run, exact = (
        pc.solve(pc.Problem(model, grid, lambda x, y: barenblatt(x, 1)), 3),
        barenblatt(grid.x, 4),
    )
    assert np.abs(run.rho[0] - exact).sum() < 2e-3 * exact.sum()
    assert run.stats["steps"] < 300  # an explicit method would need 30,000


def test_a_total_is_an_integral_of_second_order():
    model = pc.Model(totals={"P": lambda y: y**2}, fields={"c": pc.Field(0, lambda P: P)})

    def error(bins):
        problem = pc.Problem(model, pc.Grid((0, 1), dx=1, dy=1 / bins), lambda x, y: y)
        return abs(pc.solve(problem, 2).fields["c"].item() - 0.5)

    assert order(error) == pytest.approx(2, abs=0.05)


def test_a_capacity_may_be_set_by_a_total():
    model = pc.Model(
        motility=lambda y, rho, e, V: 1 - V,
        division=lambda y, rho, e, V: y * (1 - V),
        totals={"V": lambda y: 1 + y},
        fields={"clock": pc.Field(reaction=1)},
    )
    grid = pc.Grid((0, 5), dx=0.25, dy=0.25)
    run = pc.solve(
        pc.Problem(model, grid, lambda x, y: 0.5 * (x < 1)), np.linspace(0, 200, 50)
    )
    volume = run.n @ (1 + grid.y) * grid.dy
    assert volume.max() <= 1 + 1e-10 and volume[-1] == pytest.approx(1, abs=1e-6)
    assert run.fields["clock"][-1] == pytest.approx(200, rel=1e-4)


def test_a_chain_of_fields_can_start_from_nothing():
    fields = {
        "a": pc.Field(reaction=lambda rho: rho),
        "b": pc.Field(reaction=lambda a: a),
        "c": pc.Field(reaction=lambda b: b),
        "d": pc.Field(reaction=lambda c: c),
    }
    run = pc.solve(pc.Problem(pc.Model(fields=fields), SITE, 1), 2)
    assert run.fields["d"].item() == pytest.approx(2**4 / 24, rel=1e-3)


def test_a_field_that_can_multiply_regrows_from_a_remnant():
    prey = pc.Field(reaction=lambda c, t: c * (-4 if t < 10 else 4))
    problem = pc.Problem(pc.Model(fields={"c": prey}), SITE, 0, fields={"c": 1})
    assert pc.solve(problem, 20).fields["c"].item() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("reaction", "exact"),
    [
        (lambda c: 1 - c**8, 1),
        (lambda c: 1e17 - c, 1e17),
        (lambda c: 0.2 - c**2 / (1 + c**2), 0.5),
        (lambda c: 0.11 + c * (1 - c), 1.1),
        (lambda c: 1e-9 - 2 * c * 1e-9 / (1e-7 + c), 1e-7),
    ],
)
def test_a_nonlinear_steady_field_is_found_from_zero(reaction, exact):
    model = pc.Model(fields={"c": pc.Field(1, reaction, steady=True)})
    problem = pc.Problem(model, pc.Grid((0, 1), dx=0.1, dy=1), 0)
    assert problem.fields["c"] == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("walls", [(None, 1), (1, None)])
@pytest.mark.parametrize("start", [0, 1])
def test_a_stiff_field_costs_at_most_twice_the_steps(walls, start):
    def attempts(size):
        model = pc.Model(
            motility=0.01,
            growth=lambda y, rho, e, c: c * (1 - y / 2) - rho,
            fields={"c": pc.Field(size, lambda c, rho: -size * rho * c, walls)},
        )
        grid = pc.Grid((0, 3), dx=0.05, dy=0.25)
        problem = pc.Problem(
            model, grid, lambda x, y: np.exp(-4 * x**2), fields={"c": start}
        )
        return sum(pc.solve(problem, 20).stats.values())

    assert attempts(1e4) <= 2 * attempts(1)


def test_far_sites_may_be_left_out_when_there_are_fields():
    """A rule that reads x forces every site to be computed."""
    fields = {"c": pc.Field(0.5, lambda c, rho: 1 - c - rho * c, (2, None))}
    grid = pc.Grid((0, 100), dx=0.5, dy=1)
    short, whole = (
        pc.solve(
            pc.Problem(
                pc.Model(motility=1, growth=growth, fields=fields), grid, lambda x, y: x < 2
            ),
            5,
            rtol=1e-6,
        )
        for growth in (lambda y, rho, e, c: c - rho, lambda y, rho, e, c, x: c - rho)
    )
    assert short.n[0, -1] == 0 and whole.n[0, 100] > 0
    assert short.n == pytest.approx(whole.n, abs=1e-5)
    assert short.fields["c"] == pytest.approx(whole.fields["c"], abs=1e-5)


@pytest.mark.parametrize("potency", [0.01, 1])
def test_a_drug_is_followed_for_as_long_as_cells_feel_it(potency):
    drug = pc.Field(reaction=lambda c: -c)
    model = pc.Model(
        death=lambda y, rho, e, c: potency * c / (1e-8 + c), fields={"c": drug}
    )
    run = pc.solve(pc.Problem(model, SITE, 1, fields={"c": 1}), 2000)
    assert run.rho.item() == pytest.approx(1e-8**potency, rel=3e-3)


@pytest.mark.parametrize("name", ["c", "e"])
def test_an_invading_amount_does_not_appear_far_ahead(name):
    model = pc.Model(
        environment_motility=1,
        environment_growth=lambda rho, e: 1 - e,
        fields={"c": pc.Field(1, lambda c: c * (1 - c))} if name == "c" else {},
    )
    grid = pc.Grid((0, 300), dx=1, dy=1)
    start = {"fields": {"c": grid.x < 5}} if name == "c" else {"e0": grid.x < 5}
    run = pc.solve(pc.Problem(model, grid, 0, **start), 80)
    assert run.fields.get("c", run.e)[0, -1] < 1e-40  # the heat kernel's bound


def test_steady_fields_do_not_disturb_each_other():
    fields = {
        "a": pc.Field(1, lambda a: a * (1 - a), steady=True),
        "b": pc.Field(1, lambda b: 2 - b, steady=True),
    }
    problem = pc.Problem(
        pc.Model(fields=fields), pc.Grid((0, 1), dx=0.1, dy=1), 1, fields={"a": 0.3}
    )
    assert problem.fields["a"] == pytest.approx(1) and problem.fields["b"] == pytest.approx(
        2
    )


@pytest.mark.parametrize("half", [1e-6, 1e-8, 1e-10])
def test_saturated_uptake_leaves_a_dead_core(half):
    oxygen = pc.Field(1, lambda c: -8 * c / (half + c), (None, 1), steady=True)
    grid = pc.Grid((0, 1), dx=0.01, dy=1)
    found = pc.Problem(pc.Model(fields={"c": oxygen}), grid, 1).fields["c"]
    assert found == pytest.approx(4 * np.maximum(grid.x - 0.5, 0) ** 2, abs=2e-4)


@pytest.mark.parametrize("diffusion", [0, 1e-9, 1])
@pytest.mark.parametrize("order", [1, -1])
def test_a_steady_field_may_be_set_by_way_of_another(diffusion, order):
    """`a` is not in its own reaction, so elimination meets a zero on the diagonal."""
    fields = [
        ("a", pc.Field(diffusion, lambda b, rho: rho - b, steady=True)),
        ("b", pc.Field(diffusion, lambda a, b: a - 3 * b, steady=True)),
    ]
    model, grid = pc.Model(fields=dict(fields[::order])), pc.Grid((0, 1), dx=0.25, dy=1)
    found = pc.solve(pc.Problem(model, grid, 2), 1).fields
    assert found["a"] == pytest.approx(6, rel=1e-7)
    assert found["b"] == pytest.approx(2, rel=1e-7)
