"""Departures from a steady state that are far smaller than the tolerance."""

import numpy as np
import pytest
from random_delicate import near_steady_problem
from scipy.integrate import solve_ivp

import phenocore as pc

SITE = pc.Grid((0, 1), dx=1, dy=1)
LINE = pc.Grid((0, np.pi), dx=np.pi / 40, dy=1)


def decay_rate(waves):
    """Of cos(waves x) under unit diffusion, on LINE."""
    return (2 * np.sin(waves * LINE.dx / 2) / LINE.dx) ** 2


def height(profile, waves):
    return 2 * np.mean((profile - profile.mean()) * np.cos(waves * LINE.x))


@pytest.mark.parametrize("size", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("last", [2, 1e3, 1e8])
def test_a_ripple_decays_at_its_rate_however_late_the_last_time(size, last):
    problem = pc.Problem(pc.Model(motility=1), LINE, lambda x, y: 1 + size * np.cos(x))
    found = height(pc.solve(problem, [1, last]).rho[0], 1)
    assert found / size == pytest.approx(np.exp(-decay_rate(1)), rel=3e-3)


def test_so_does_one_in_phenotype_or_in_a_field():
    grid = pc.Grid((0, 1), (0, np.pi), dx=1, dy=LINE.dx)
    cells = pc.Problem(
        pc.Model(phenotype_diffusion=1), grid, lambda x, y: 1 + 1e-7 * np.cos(y)
    )
    model = pc.Model(fields={"c": pc.Field(1)})
    field = pc.Problem(model, LINE, 1, fields={"c": lambda x: 1 + 1e-7 * np.cos(x)})
    found = pc.solve(cells, [1, 1e4]).n[0, 0], pc.solve(field, [1, 1e4]).fields["c"][0]
    for profile in found:
        assert height(profile, 1) / 1e-7 == pytest.approx(np.exp(-decay_rate(1)), rel=3e-3)


@pytest.mark.parametrize("rtol", [1e-3, 1e-5])
@pytest.mark.parametrize("offset", [-1e-9, 1e-9, 1e-5])
def test_a_start_beside_an_allee_threshold_leaves_it_on_time(offset, rtol):
    model = pc.Model(growth=lambda y, rho, e: (1 - rho) * (rho - 0.5))
    # u = (2ρ − 1)² is logistic, at rate 1/2, and so passes 1/2 at this time.
    half = 2 * np.log(1 / (2 * offset) ** 2 - 1)
    run = pc.solve(pc.Problem(model, SITE, 0.5 + offset), [half, 120], rtol=rtol)
    way = np.sign(offset)
    assert run.rho[:, 0] == pytest.approx(0.5 + way * np.sqrt([0.5, 1]) / 2, abs=5 * rtol)


def test_an_oscillation_grows_from_almost_nothing():
    model = pc.Model(
        growth=lambda y, rho, e: e / (0.2 + e) - 0.5,
        environment_growth=lambda rho, e: 1 - e - rho / (0.2 + e),
    )

    def change(t, u):
        return u * [u[1] / (0.2 + u[1]) - 0.5, 1 - u[1] - u[0] / (0.2 + u[1])]

    times, start = np.linspace(0, 200, 101), np.array([0.32 + 1e-8, 0.2])
    right = solve_ivp(change, (0, 200), start, "DOP853", times, rtol=1e-13, atol=1e-16).y[0]
    found = pc.solve(pc.Problem(model, SITE, *start), times).rho[:, 0]
    assert np.ptp(right) > 0.3
    assert found == pytest.approx(right, abs=0.03 * np.ptp(right))


def clumping(**more):
    """Cells follow a signal of their own. About ρ = c = 1, cos x is unstable."""
    signal = pc.Field(1, lambda c, rho: rho - c)
    return pc.Model(motility=1, taxis={"c": 4}, fields={"c": signal}, **more)


@pytest.mark.parametrize("drift", [0, 1e-3])
def test_a_pattern_grows_at_the_linear_rate_even_behind_a_slow_change(drift):
    """The environment plays no part, but its slow decay is far larger than the ripple."""
    model, k2 = clumping(environment_growth=-drift), decay_rate(1)
    rates, modes = np.linalg.eig([[-k2, 4 * k2], [1, -1 - k2]])
    rate, (cells, signal) = rates.max(), modes[:, rates.argmax()]
    ripple = 1e-9 * np.cos(LINE.x)
    starts = {"c": 1 + ripple * signal / cells}
    problem = pc.Problem(model, LINE, 1 + ripple[:, None], 1, starts)
    run = pc.solve(problem, [10 / rate, 1000])
    assert height(run.rho[0], 1) == pytest.approx(1e-9 * np.exp(10), rel=0.03)
    assert np.ptp(run.rho[1]) > 3


def test_growth_of_all_sites_alike_does_not_hide_a_ripple():
    problem = pc.Problem(
        pc.Model(motility=1, source=0.01), LINE, lambda x, y: 1 + 1e-7 * np.cos(x)
    )
    found = height(pc.solve(problem, [2, 100]).rho[0], 1)
    assert found / 1e-7 == pytest.approx(np.exp(-2 * decay_rate(1)), rel=0.03)


def test_a_faint_measured_series_is_followed_relative_to_itself():
    times, rates = np.linspace(0, 10, 101), np.random.default_rng(0).uniform(0, 1e-7, 101)
    model = pc.Model(source=lambda y, rho, e, t: np.interp(t, times, rates))
    found = pc.solve(pc.Problem(model, SITE, 1), 10).rho[0, 0] - 1
    assert found == pytest.approx(0.1 * (rates[1:] + rates[:-1]).sum() / 2, rel=0.03)


def test_fast_binding_is_not_taken_for_a_faint_change():
    def net(a, b, ab):
        return 1e9 * a * b - 1e8 * ab

    def lost(a, b, ab):
        return -net(a, b, ab)

    fields = {
        "a": pc.Field(1, lost, (None, 1)),
        "b": pc.Field(0, lost),
        "ab": pc.Field(0, net),
    }
    grid = pc.Grid((0, 1), dx=1 / 30, dy=1)
    run = pc.solve(pc.Problem(pc.Model(fields=fields), grid, 1, fields={"b": 2}), 0.5)
    a, b, ab = (run.fields[name][0] for name in fields)
    assert b + ab == pytest.approx(2) and ab == pytest.approx(10 * a * b, rel=30e-3)
    assert run.stats["steps"] + run.stats["rejected"] < 800


def test_a_slow_change_at_one_site_does_not_hide_a_faint_one_at_another():
    def growth(y, rho, e, x):
        return np.where(x < 1, (1 - rho) * (rho - 0.5), 1e-3 * (1 - rho))

    grid, half = pc.Grid((0, 2), dx=1, dy=1), 2 * np.log(1 / 2e-9**2 - 1)
    run = pc.solve(pc.Problem(pc.Model(growth=growth), grid, [[0.5 + 1e-9], [0.3]]), half)
    assert run.rho[0, 0] == pytest.approx(0.5 + np.sqrt(0.5) / 2, abs=5e-3)


def test_a_steady_state_costs_few_steps():
    model = pc.Model(motility=1, growth=lambda y, rho, e: 1 - rho)
    problem = pc.Problem(model, LINE, lambda x, y: 1 + np.cos(x) / 2)
    early, late = (pc.solve(problem, end).stats["steps"] for end in (100, 1e9))
    assert late < early + 20


def test_a_brief_early_dose_is_found_however_late_the_last_time():
    model = pc.Model(death=lambda y, rho, e, t: 10.0 * (0.43 <= t < 0.45))
    run = pc.solve(pc.Problem(model, SITE, 1), [1, 1e4])
    assert run.rho[:, 0] == pytest.approx(np.exp(-0.2), rel=1e-3)


@pytest.mark.parametrize(
    "terms",
    [
        {"phenotype_diffusion": 1e8},
        {"switching": lambda y, rho, e, to: 1e8 * (1 + to), "drift": 1},
        {"growth": lambda y, rho, e: 1e8 * (1 - rho), "phenotype_diffusion": 1},
        {"motility": lambda y, rho, e: 1e8 * (1 + y) * (1 + rho), "drift": 1e8},
    ],
)
def test_magnified_round_off_is_not_taken_for_a_faint_change(terms):
    model = pc.Model(**{"motility": lambda y, rho, e: y, **terms})
    grid = pc.Grid((0, 1), dx=0.05, dy=0.05)
    run = pc.solve(pc.Problem(model, grid, lambda x, y: x + y), [29, 30], max_steps=1000)
    assert run.n[1] == pytest.approx(run.n[0], rel=1e-4)
    round_off = 1e8 * np.finfo(float).eps * 30  # rate × precision × time
    assert run.cell_number() == pytest.approx(1, rel=round_off)


@pytest.mark.parametrize("sites", [17, 20])
@pytest.mark.parametrize("rate", [1e7, 1e9])
def test_a_fast_drift_that_diffusion_balances_makes_no_cells(sites, rate):
    model = pc.Model(motility=lambda y, rho, e: rate * (1 + y) * (1 + rho), drift=rate)
    grid = pc.Grid((0, 1), dx=1 / sites, dy=0.05)
    run = pc.solve(pc.Problem(model, grid, lambda x, y: x + y), 30, max_steps=300)
    assert run.cell_number() == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("other", [lambda other: -0.02 * other, lambda rho: rho])
def test_a_field_that_changes_a_lot_does_not_hide_a_departure(other):
    """The cells leave the threshold as 1e-6 exp(0.21 t), whatever the field does."""
    model = pc.Model(
        growth=lambda y, rho, e: (1 - rho) * (rho - 0.3),
        fields={"other": pc.Field(0, other)},
    )
    run = pc.solve(pc.Problem(model, SITE, 0.3 + 1e-6, fields={"other": 1}), [20, 200])
    assert run.rho[0, 0] - 0.3 == pytest.approx(1e-6 * np.exp(0.21 * 20), rel=0.03)
    assert run.rho[1, 0] == pytest.approx(1)


@pytest.mark.parametrize("name", ["e", "c"])
@pytest.mark.parametrize("rate", [-1, 1])
def test_nor_do_drifting_cells_hide_a_departure_in_what_they_act_on(name, rate):
    """Its distance from 1 changes at `rate` times ρ, while ρ grows slowly."""
    if name == "e":
        terms, start = {"degradation": lambda y, n, e: rate * n * (1 - e)}, {"e0": 1 + 1e-7}
    else:
        field = pc.Field(0, lambda c, rho: rate * rho * c * (c - 1))
        terms, start = {"fields": {"c": field}}, {"fields": {"c": 1 + 1e-7}}
    run = pc.solve(pc.Problem(pc.Model(growth=1e-3, **terms), SITE, 1, **start), 6)
    found = (run.fields | {"e": run.e})[name][0, 0] - 1
    assert found == pytest.approx(1e-7 * np.exp(rate * np.expm1(6e-3) / 1e-3), 0.03, 0)


def test_growth_of_the_total_does_not_hide_a_departure_of_the_mix():
    """The commoner clone gains, so the imbalance d obeys d' = d (1 − d²)."""
    model = pc.Model(
        growth=lambda y, rho, e, lead: 0.01 + np.sign(y - 1) * lead / rho,
        totals={"lead": lambda y: np.sign(y - 1)},
    )
    problem = pc.Problem(model, pc.Grid((0, 1), (0, 2), dx=1, dy=1), [[1 - 1e-7, 1 + 1e-7]])
    loser, winner = pc.solve(problem, 12).n[0, 0]
    assert (winner - loser) / (winner + loser) == pytest.approx(1e-7 * np.exp(12), rel=0.03)


def test_a_rule_in_single_precision_comes_to_rest():
    model = pc.Model(motility=1, growth=lambda y, rho, e: np.exp(-rho.astype("f4")) - 0.3)
    problem = pc.Problem(model, pc.Grid((0, 20), dx=0.2, dy=1), lambda x, y: x < 1)
    assert pc.solve(problem, 1000, max_steps=1000).rho == pytest.approx(-np.log(0.3), 1e-4)


@pytest.mark.parametrize("start", [1e-7, 0.1])
def test_no_length_of_step_fools_the_error_estimate(start):
    """After a rest, the first step tried is all the rest of the run."""
    model = pc.Model(growth=lambda y, rho, e, t: (t > 100) * (1 - 1 / rho))
    problem = pc.Problem(model, SITE, 1 + start, breaks=[100])
    for span in np.linspace(1.86, 1.88, 41):
        found = pc.solve(problem, 100 + span).rho[0, 0] - 1
        assert found == pytest.approx(start * np.exp(span), rel=0.01)


@pytest.mark.parametrize(("level", "motility"), [(0.3, 0.1), (0.5, 0.1), (0.2, 0.02)])
def test_a_colony_comes_to_rest_beside_a_threshold(level, motility):
    def run(fed, **limit):
        model = pc.Model(
            motility=motility,
            growth=lambda y, rho, e, c: fed(c) * (1.1 - rho) - 0.1,
            fields={"c": pc.Field(1, lambda c, rho: -rho * c, walls=(None, 1))},
        )
        problem = pc.Problem(model, pc.Grid((0, 5), dx=0.1, dy=1), 0.2, fields={"c": 1})
        return pc.solve(problem, 60, **limit).cell_number()

    smooth = run(lambda c: (1 + np.tanh((c - level) / 1e-4)) / 2)
    assert run(lambda c: c > level, max_steps=2000) == pytest.approx(smooth, rel=3e-3)


def test_a_lightly_damped_oscillation_is_not_taken_for_noise():
    """It decays by about 16 e-folds in a unit of time. Long steps would make it ring."""
    run = pc.solve(near_steady_problem(63)[0], np.linspace(1, 3, 41))
    assert np.abs(run.n - 1).max() < 1e-10
