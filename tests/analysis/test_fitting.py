import numpy as np
import pandas
import pytest
from sampling import long_case
from scipy.optimize import curve_fit
from scipy.special import erfc

import phenocore as pc

T, X = np.array([0.3, 0.1, 0.6, 0.3]), np.linspace(0.013, 0.99, 14)


def exact(t, x, D, r):
    return np.exp(r * t) * (2 + np.exp(-D * np.pi**2 * t) * np.cos(np.pi * x))


def mode(D, r, length=1, density=1):
    grid = pc.Grid((0, length), dx=length / 100, dy=1)
    model = pc.Model(motility=D, growth=r)
    return pc.Problem(model, grid, lambda x, y: density * exact(0, x / length, 0, 0))


@pytest.fixture(scope="module")
def data():
    rho = exact(T[:, None], X, 0.2, 0.7) + np.random.default_rng(0).normal(0, 0.03, (4, 14))
    rho[1, 3:7] = np.nan
    return rho


@pytest.mark.parametrize(("length", "hour", "density"), [(1, 1, 1), (2e3, 4e5, 1e-9)])
def test_estimates_and_errors_are_those_of_the_closed_form(data, length, hour, density):
    seen = ~np.isnan(data)
    points = [a[seen] for a in np.broadcast_arrays(T[:, None], X)]
    best, covariance = curve_fit(
        lambda p, D, r: exact(*p, D, r), points, data[seen], [0.3, 1]
    )
    units = np.array([length**2 / hour, 1 / hour])
    result = pc.fit(
        lambda D, r: mode(D, r, length, density),
        T * hour,
        X * length,
        data * density,
        guess={"D": units[0], "r": 0.1 * units[1]},
        bounds={"D": (0, None)},
    )
    assert result.converged and not result.unidentified
    assert list(result.parameters.values()) / units == pytest.approx(best, rel=1e-3)
    errors = list(result.standard_errors.values()) / units
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    assert np.array_equal(np.isnan(result.residuals), ~seen)
    assert result.solution.t == pytest.approx(np.unique(T) * hour)


def test_parameters_that_the_data_cannot_separate_are_flagged(data):
    guess = {"D": 0.3, "birth": 2, "death": 1, "unused": 1}
    result = pc.fit(
        lambda D, birth, death, unused: mode(D, birth - death), T, X, data, guess=guess
    )
    assert result.unidentified == ("birth", "death", "unused")
    assert abs(result.parameters["D"] - 0.2) < 3 * result.standard_errors["D"] < 0.03


def test_a_trial_that_fails_does_not_end_the_fit():
    def explosive(a):
        model = pc.Model(growth=lambda y, rho, e: a * rho)
        return pc.Problem(model, pc.Grid((0, 1), dx=1, dy=1), 1)

    t = np.array([0.5, 1])
    result = pc.fit(explosive, t, [0.5], 1 / (1 - 0.9 * t[:, None]), guess={"a": 0.55})
    assert result.failed_trials > 0 and result.converged
    assert result.parameters["a"] == pytest.approx(0.9, rel=1e-4)


def test_a_search_that_ends_against_failures_has_not_converged(data):
    result = pc.fit(lambda D: mode(D if D > 0.5 else -1, 0.7), T, X, data, guess={"D": 1})
    assert not result.converged


def test_other_measurements_can_be_fitted(data):
    result = pc.fit(
        mode, T, X, np.log(data), guess={"D": 0.3, "r": 1}, observe=lambda s: np.log(s.rho)
    )
    assert abs(result.parameters["r"] - 0.7) < 3 * result.standard_errors["r"] < 0.03


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rho": np.ones((14, 4))}, "transposing"),
        ({"rho": np.full((4, 14), np.nan)}, "more finite values"),
        ({"x": 1000 * X}, "outside the grid's x_range"),
        ({"sigma": np.ones(4)}, "sigma has shape"),
        ({"sigma": 0}, "sigma must be finite and above zero"),
        ({"bounds": {"K": (0, 1)}}, "bounds names"),
        ({"bounds": {"D": (2, 3)}}, "holds guess"),
        ({"guess": {"D": -1, "r": 1}}, "motility is negative"),
    ],
)
def test_bad_arguments_are_named(data, change, message):
    with pytest.raises(ValueError, match=message):
        pc.fit(mode, **{"t": T, "x": X, "rho": data, "guess": {"D": 1, "r": 1}} | change)


def test_a_field_can_be_fitted_right_up_to_its_held_wall():
    def tissue(uptake):
        oxygen = pc.Field(1, lambda c, rho: -uptake * rho * c, (None, 1), steady=True)
        return pc.Problem(pc.Model(fields={"c": oxygen}), pc.Grid((0, 1), dx=0.02, dy=1), 1)

    x = np.linspace(0, 1, 6)
    data = [np.cosh(2 * x) / np.cosh(2)]
    result = pc.fit(
        tissue, 1, x, data, guess={"uptake": 1}, observe=lambda s: s.fields["c"]
    )
    assert result.parameters["uptake"] == pytest.approx(4, rel=1e-3)
    assert np.abs(result.residuals).max() < 1e-3
    swept = pc.sweep(
        lambda uptake: pc.solve(tissue(uptake), 1).fields["c"][0, 0], {"uptake": [1, 9]}
    )
    assert swept.values == pytest.approx(1 / np.cosh([1, 3]), rel=1e-3)


def test_standard_errors_do_not_depend_on_the_guess(data):
    fits = [
        pc.fit(mode, T, X, data, guess={"D": D, "r": r}, bounds={"D": (0, None)})
        for D, r in [(0.3, 1), (400, 1), (1e-4, 1e-3), (0, 0)]
    ]
    for other in fits[1:]:
        assert other.parameters == pytest.approx(fits[0].parameters, rel=2e-3)
        assert other.standard_errors == pytest.approx(fits[0].standard_errors, rel=1e-2)


def test_nor_on_where_a_parameter_is_counted_from(data):
    plain = pc.fit(mode, T, X, data, guess={"D": 0.3, "r": 1})
    far = pc.fit(lambda D, r: mode(D, r - 2e3), T, X, data, guess={"D": 0.3, "r": 2001})
    assert far.standard_errors == pytest.approx(plain.standard_errors, rel=1e-2)


@pytest.mark.parametrize("guess", [1, long_case(2.63), long_case(4.5)])
def test_the_place_of_an_edge_is_found_as_well_as_the_grid_allows(guess):
    grid, x = pc.Grid((0, 6), dx=0.05, dy=1), np.linspace(1, 5, 21)

    def spreading(D, edge):
        return pc.Problem(pc.Model(motility=D), grid, lambda x, y: x < edge)

    data = [erfc((x - 3) / np.sqrt(4 * 0.4 * t)) / 2 for t in (0.5, 1)]
    result = pc.fit(spreading, [0.5, 1], x, data, guess={"D": 1, "edge": guess})
    assert result.converged and not result.unidentified
    assert result.parameters["edge"] == pytest.approx(3, abs=grid.dx / 2)
    assert result.parameters["D"] == pytest.approx(0.4, rel=3e-3)
    assert grid.dx / 4 <= result.standard_errors["edge"] <= grid.dx


def test_a_parameter_that_the_data_only_bound_is_unidentified():
    def model(D, onset):
        return mode(D, 0.7 - 50 * max(onset - 1, 0))

    data = exact(T[:, None], X, 0.2, 0.71)
    result = pc.fit(model, T, X, data, guess={"D": 0.3, "onset": 0.8})
    assert result.unidentified == ("onset",)


def test_sigma_weights_as_it_does_for_the_closed_form():
    sigma = np.geomspace(1, 30, X.size)
    noise = np.random.default_rng(1).normal(0, 0.005, (4, 14))
    data = exact(T[:, None], X, 0.2, 0.7) + sigma * noise
    points = [a.ravel() for a in np.broadcast_arrays(T[:, None], X)]
    best, covariance = curve_fit(
        lambda p, D, r: exact(*p, D, r), points, data.ravel(), [0.3, 1], np.tile(sigma, 4)
    )
    for unit in (1, 1e6):
        result = pc.fit(mode, T, X, data, guess={"D": 0.3, "r": 1}, sigma=unit * sigma)
        assert list(result.parameters.values()) == pytest.approx(best, rel=1e-3)
        errors = list(result.standard_errors.values())
        assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    fitted = exact(T[:, None], X, *best)
    assert result.residuals == pytest.approx(fitted - data, abs=1e-3)


def test_gaps_may_be_masked_or_missing_from_a_table(data):
    gaps = np.isnan(data)
    masked = np.ma.array(np.where(gaps, 9999, data), mask=gaps)
    table = pandas.DataFrame(data).convert_dtypes()
    expected = pc.fit(mode, T, X, data, guess={"D": 0.3, "r": 1}).parameters
    for rho in (masked, list(masked), table, table.to_numpy()):
        times = pandas.Series(T, dtype="Float64")
        assert pc.fit(mode, times, X, rho, guess={"D": 0.3, "r": 1}).parameters == expected


def test_a_guess_of_zero_on_a_bound_of_zero():
    def dying(d):
        return pc.Problem(pc.Model(death=d), pc.Grid((0, 1), dx=1, dy=1), 1)

    t = np.array([1.0, 2])
    rho = np.exp(-0.5 * t)[:, None]
    result = pc.fit(dying, t, [0.5], rho, guess={"d": 0}, bounds={"d": (0, None)})
    assert result.converged and result.parameters["d"] == pytest.approx(0.5, rel=1e-4)


THREE = pc.Grid((0.5, 3.5), dx=1, dy=1)


def decaying(rate, offset=0):
    """The curve is in the start, so that a trial costs no steps."""
    return pc.Problem(pc.Model(), THREE, lambda x, y: np.exp((offset - rate) * x))


def fit_decay(make_problem, guess, bounds=None):
    rho = [np.exp(-0.5 * THREE.x)]
    return pc.fit(make_problem, 0, THREE.x, rho, guess=guess, bounds=bounds)


@pytest.mark.parametrize("unit", [1e-13, 1, 1e9])
@pytest.mark.parametrize(
    ("guess", "bounds"),
    [
        (0, (0, None)),
        (0, (None, None)),
        (0, (0, 1e6)),
        (1e-15, (0, None)),
        (-1e-15, (None, None)),
        (1e-9, (1e-9, None)),
        (100, (0, 100)),
        (1e12, (None, None)),
    ],
)
def test_the_minimum_is_found_from_any_start_on_any_scale(guess, bounds, unit):
    limits = tuple(None if bound is None else bound * unit for bound in bounds)
    result = fit_decay(lambda k: decaying(k / unit), {"k": guess * unit}, {"k": limits})
    assert result.converged and not result.unidentified
    assert result.parameters["k"] / unit == pytest.approx(0.5, rel=1e-3)


def test_a_start_that_is_level_but_no_minimum_is_left():
    square = fit_decay(lambda a: decaying(a**2), {"a": 0})
    assert square.converged
    assert square.parameters["a"] ** 2 == pytest.approx(0.5, rel=1e-3)
    both = fit_decay(lambda a, b: decaying(a * b), {"a": 0, "b": 0})
    assert both.converged and both.unidentified == ("a", "b")
    assert np.prod(list(both.parameters.values())) == pytest.approx(0.5, rel=1e-3)


def test_a_minimum_on_a_bound_is_one():
    result = fit_decay(lambda r: decaying(r, -1), {"r": 0}, {"r": (0, None)})
    assert result.converged and result.parameters["r"] == pytest.approx(0, abs=1e-6)


def test_one_parameter_on_its_bound_does_not_excuse_another_that_is_stuck():
    def fussy(a, b):
        if a < 1:
            raise ValueError("too slow")
        return decaying(a + b)

    assert not fit_decay(fussy, {"a": 2, "b": 0}, {"b": (0, 1)}).converged


def test_a_plateau_whose_far_side_is_slow_to_solve_is_not_crossed():
    """A drift in phenotype cannot show in ρ, and a fast one needs endless steps."""

    def drifting(v):
        model = pc.Model(phenotype_drift=v, phenotype_diffusion=0.01, death=1)
        return pc.Problem(model, pc.Grid((0, 1), dx=1, dy=0.25), 1)

    rho = [[0.6], [0.37]]
    result = pc.fit(drifting, [0.5, 1], [0.5], rho, guess={"v": 0.1}, rtol=1e-4)
    assert result.converged and result.unidentified == ("v",)


def test_a_minimum_beside_failures_is_one():
    def fussy(rate):
        if rate < 0.5:
            raise ValueError("too slow")
        return decaying(rate)

    result = fit_decay(fussy, {"rate": 1.3})
    assert result.converged and result.parameters["rate"] == pytest.approx(0.5, rel=1e-4)


def test_a_narrow_valley_is_followed_to_its_lowest_point():
    def line(a, b):
        return pc.Problem(pc.Model(), THREE, lambda x, y: np.abs(a + b * (x + 300)))

    result = pc.fit(line, 0, THREE.x, [THREE.x], guess={"a": -100, "b": 0.4})
    assert np.abs(result.residuals).max() < 1e-4


def test_guesses_may_be_far_out_in_opposite_directions():
    def scaled(a, k):
        return pc.Problem(pc.Model(), THREE, lambda x, y: a * np.exp(-k * x))

    result = fit_decay(scaled, {"a": 1e8, "k": 1e-8})
    assert result.parameters == pytest.approx({"a": 1, "k": 0.5}, rel=1e-3)


def test_a_dose_time_guessed_too_late_is_not_sent_to_the_plateau_before_the_start():
    def dosed(k, on):
        def left(x, y):
            return np.exp(-k * np.maximum(x - max(on, 0), 0))

        return pc.Problem(pc.Model(), THREE, left)

    rho = [np.exp(-0.5 * (THREE.x - 0.7))]
    result = pc.fit(dosed, 0, THREE.x, rho, guess={"k": 0.5, "on": 4})
    assert result.converged and not result.unidentified
    assert result.parameters == pytest.approx({"k": 0.5, "on": 0.7}, rel=1e-3)


def test_a_parameter_that_runs_into_failures_does_not_hold_back_another():
    def saturating(top, half):
        if half < 0:
            raise ValueError("half must not be negative")
        return pc.Problem(pc.Model(), THREE, lambda x, y: np.exp(-top * x / (half + x)))

    rho = [np.exp(-THREE.x / (2 + THREE.x))]
    result = pc.fit(saturating, 0, THREE.x, rho, guess={"top": 1e-3, "half": 0.6})
    assert result.converged
    assert result.parameters == pytest.approx({"top": 1, "half": 2}, rel=1e-3)


def test_a_model_that_starts_far_above_the_data_still_has_slopes():
    def spreading(D, r):
        def bell(x, y):
            return np.exp(r * x) / np.sqrt(1 + D * x**2)

        return pc.Problem(pc.Model(), THREE, bell)

    rho = spreading(0.4, 0.5).n0.T
    result = pc.fit(spreading, 0, THREE.x, rho, guess={"D": 1, "r": 20})
    assert result.converged
    assert result.parameters == pytest.approx({"D": 0.4, "r": 0.5}, rel=1e-3)


def test_a_rate_guessed_with_the_wrong_sign_does_not_drag_a_capacity_to_zero():
    grid = pc.Grid((0, 6), dx=1, dy=1)
    t, start = np.repeat([0.5, 1, 2], 2), np.tile([0.1, 0.02], 3)

    def logistic(r, K):
        if K <= 0:
            raise ValueError("K must be positive")
        rho = K / (1 + (K / start - 1) * np.exp(-r * t))
        return pc.Problem(pc.Model(), grid, rho[:, None])

    result = pc.fit(logistic, 0, grid.x, logistic(2, 1).n0.T, guess={"r": -2, "K": 0.3})
    assert result.converged
    assert result.parameters == pytest.approx({"r": 2, "K": 1}, rel=1e-3)


@pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")
def test_a_misfit_too_large_to_square_has_not_converged():
    assert not fit_decay(decaying, {"rate": -150}).converged


def test_no_neighbouring_place_of_an_edge_fits_better():
    grid, tread = pc.Grid((1, 5), dx=0.25, dy=1), 0.03

    def front(width, edge):
        place = tread * np.round(edge / tread)
        return pc.Problem(pc.Model(), grid, erfc((grid.x[:, None] - place) / width))

    rho = front(1, 3).n0.T + np.random.default_rng(11).normal(0, 0.1, 16)
    result = pc.fit(front, 0, grid.x, rho, guess={"width": 2, "edge": 4})
    width, edge = result.parameters.values()
    beside = [np.linalg.norm(front(width, edge + k * tread).n0.T - rho) for k in (-1, 1)]
    assert result.converged and np.linalg.norm(result.residuals) < min(beside) + 1e-4
