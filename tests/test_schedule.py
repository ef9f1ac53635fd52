"""Rules that change with time, in both engines."""

import numpy as np
import pytest
from sampling import sampled, size

import phenocore as pc

SITE = pc.Grid((0, 1), dx=1, dy=1)


def dosed(dose):
    """Models in which a dose of area 1 leaves this much of this."""
    drug = {"c": pc.Field(reaction=lambda t: dose(t))}
    wall = {"c": pc.Field(1e-9, walls=(None, lambda t: 5e8 * dose(t)))}
    return {
        "death": (pc.Model(death=lambda y, rho, e, t: dose(t)), 1, np.exp(-1)),
        "trend": (
            pc.Model(growth=lambda y, rho, e, t: (t - 50) / 500 - dose(t)),
            1,
            np.exp(-1),
        ),
        "source": (pc.Model(source=lambda y, rho, e, t: dose(t)), 0, 1),
        "later": (
            pc.Model(
                source=0.01,
                growth=lambda y, rho, e, t: dose(t) * np.sign(rho) / (rho + 1e-300),
            ),
            0,
            2,
        ),
        "reaction": (pc.Model(fields=drug), 0, 1),
        "wall": (pc.Model(fields=wall), 0, 1),
    }


def outcome(run):
    return run.fields.get("c", run.rho)[-1, 0]


@sampled
@pytest.mark.parametrize("kind", dosed(None))
@pytest.mark.parametrize("shape", ["square", "bell"])
def test_a_thousandth_of_the_run_is_never_stepped_over(kind, shape):
    rng = np.random.default_rng(list(dosed(None)).index(kind))
    for start in rng.uniform(1, 99, size(1, 6)).tolist():

        def dose(t, start=start):
            if shape == "square":
                return 10 * (start <= t < start + 0.1)
            return np.exp(-(((t - start) / 0.05) ** 2)) / (0.05 * np.sqrt(np.pi))

        model, n0, expected = dosed(dose)[kind]
        run = pc.solve(pc.Problem(model, SITE, n0), 100)
        assert outcome(run) == pytest.approx(expected, rel=5e-3)
        assert run.stats["steps"] < (100 if shape == "square" else 1000)


@pytest.mark.parametrize("kind", ["death", "source", "reaction", "wall"])
def test_the_lattice_finds_a_brief_dose_too(kind):
    model, n0, expected = dosed(lambda t: 10 * (41.234 < t <= 41.334))[kind]
    run = pc.simulate(pc.Problem(model, SITE, n0), 100, cells_per_site=1e10, seed=0)
    # Steps with a 1% chance of death are biased by half of that for each e-fold.
    assert outcome(run) == pytest.approx(expected, rel=6e-3)


@pytest.mark.parametrize(
    "inside", [lambda t: 0.3 <= t < 0.3 + 1e-9, lambda t: 0.3 < t <= 0.3 + 1e-9]
)
def test_a_declared_dose_may_be_as_brief_as_you_like(inside):
    model = pc.Model(death=lambda y, rho, e, t: 1e9 * inside(t))
    run = pc.solve(
        pc.Problem(model, SITE, 1, breaks=[0.1 * 3, 0.3 + 1e-9, 500]), [0.3, 100]
    )
    assert run.rho[:, 0] == pytest.approx([1, np.exp(-1)], rel=1e-3)
    assert run.stats["rejected"] < 20


def test_rules_get_a_plain_float_within_the_run():
    seen = []

    def growth(y, rho, e, t):
        seen.append(t)
        return np.cos(t)

    problem = pc.Problem(pc.Model(growth=growth), SITE, 1)
    pc.solve(problem, np.arange(3))
    pc.simulate(problem, np.arange(3), cells_per_site=10, seed=0)
    times = [t for t in seen if isinstance(t, float | int | np.generic | np.ndarray)]
    assert {type(t) for t in times} == {float} and min(times) >= 0 and max(times) <= 2


@pytest.mark.parametrize("stiffness", [1, 1e6])
def test_smooth_forcing_is_followed(stiffness):
    field = pc.Field(reaction=lambda c, t: stiffness * (2 + np.sin(t) - c) + np.cos(t))
    problem = pc.Problem(pc.Model(fields={"c": field}), SITE, 0, fields={"c": 2})
    for rtol in (1e-3, 1e-6):
        run = pc.solve(problem, np.linspace(0, 10, 41), rtol=rtol)
        assert run.fields["c"][:, 0] == pytest.approx(2 + np.sin(run.t), rel=3 * rtol)
        # A stiff field follows its forcing, and only the output between steps sets them.
        assert run.stats["steps"] < 10 * rtol ** (-1 / 3 if stiffness == 1 else -1 / 2)


def test_a_measured_series_is_not_searched_at_every_kink():
    times, rates = np.linspace(0, 10, 500), np.random.default_rng(0).uniform(0, 1, 500)
    model = pc.Model(death=lambda y, rho, e, t: np.interp(t, times, rates))
    run = pc.solve(pc.Problem(model, SITE, 1), 10)
    area = np.diff(times) @ (rates[1:] + rates[:-1]) / 2
    assert run.rho[0, 0] == pytest.approx(np.exp(-area), rel=0.01)
    assert run.stats["steps"] + run.stats["rejected"] < 1800


@pytest.mark.parametrize("cut", [3.02, 3.05])
def test_a_jump_just_after_a_kink_does_not_slip_past_a_remnant(cut):
    def death(y, rho, e, t):
        return (y < 0.5) * (t < cut) * (10 + max(t - 3, 0))

    problem = pc.Problem(pc.Model(death=death), pc.Grid((0, 1), dx=1, dy=0.5), 1)
    found = np.log(pc.solve(problem, 20, rtol=1e-5).n[0, 0, 0])
    assert found == pytest.approx(-10 * cut - (cut - 3) ** 2 / 2, rel=2e-5)


BRIEF = {  # daily doses that are far shorter than a thousandth of the run
    "square": lambda t: (t + 7) % 24 < 0.4,
    "from the start": lambda t: t % 24 < 0.01,
    "triangle": lambda t: max(0, 1 - abs(t % 24 - 9) / 0.3),
    "bolus": lambda t: 1 + np.exp(-((t + 7) % 24) / 0.03),
    "on a trend": lambda t: t / 2000 + ((t + 7) % 24 < 0.4),
}


@pytest.mark.parametrize("shape", BRIEF)
@pytest.mark.parametrize("engine", ["solve", "simulate"])
def test_a_dose_that_was_found_by_luck_gets_one_warning(shape, engine):
    model = pc.Model(death=lambda y, rho, e, t: 1e-4 * BRIEF[shape](t))
    options = {"cells_per_site": 100, "seed": 0} if engine == "simulate" else {}
    with pytest.warns(RuntimeWarning, match="death changes too briefly.*breaks") as caught:
        getattr(pc, engine)(pc.Problem(model, SITE, 1), 2311, **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dose", "breaks", "area"),
    [
        (lambda t: t % 240 < 0.4, np.add.outer(np.arange(10) * 240, [0, 0.4]), 4),
        (lambda t: np.exp(-(t % 240) / 0.03), np.arange(10) * 240, 0.3),
        (lambda t: t % 240 < 2.4, [], 24),
        (lambda t: t > 2399.5, [], 0.5),
        (lambda t: np.interp(t, [0, 100, 103, 106], [0, 0, 1, 0]), [], 3),
    ],
)
def test_doses_that_are_declared_or_long_enough_get_none(dose, breaks, area):
    model = pc.Model(source=lambda y, rho, e, t: dose(t))
    run = pc.solve(pc.Problem(model, SITE, 0, breaks=breaks), 2400)
    assert run.rho == pytest.approx(area, rel=5e-3)


def test_a_step_that_is_given_is_kept_between_the_kinks_of_a_series():
    rates = np.random.default_rng(0).uniform(0, 0.02, 101)
    model = pc.Model(growth=lambda y, rho, e, t: np.interp(t, np.arange(101), rates))
    run = pc.simulate(
        pc.Problem(model, SITE, 0.1), 100, cells_per_site=1e4, seed=1, step=0.5
    )
    assert run.stats["steps"] == 200
