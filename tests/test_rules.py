"""Named arguments, and what is said when they are wrong."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import pytest

import phenocore as pc

GRID = pc.Grid((0, 1), dx=0.25, dy=0.25)
DRUG = {"fields": {"c": pc.Field()}}


@pytest.mark.parametrize(
    "rate",
    [
        lambda y, rho, e, c, P: c * P / rho,
        lambda y, rho, e, *, P, c: c * P / rho,
        lambda a, b, d, c, /: 2 * c,
        lambda y, rho, e, t=1, c=1: t * c,
        partial(lambda y, rho, e, c, k: k * c, k=2),
        np.vectorize(lambda y, rho, e, c: 1.0 if c == 0.5 else 0.0),
        lambda y, rho, e: np.where(rho == 0, 0, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has a default")
def test_any_way_of_naming_an_argument_works(rate):
    model = pc.Model(growth=rate, totals={"P": 2}, **DRUG)
    run = pc.solve(pc.Problem(model, GRID, 1, fields={"c": 0.5}), 1, rtol=1e-6)
    assert run.n == pytest.approx(np.e, rel=1e-5)


def test_a_rule_that_reduces_a_single_site_is_not_taken_for_a_constant():
    model = pc.Model(growth=lambda y, rho, e: 1 - np.sum(rho) if np.max(rho) < 5 else 0)
    run = pc.solve(pc.Problem(model, pc.Grid((0, 1), dx=1, dy=1), 0.5), 30)
    assert run.rho == pytest.approx(1, rel=1e-4)


def test_a_model_can_be_hashed_copied_and_pickled():
    fields = {"c": pc.Field(1, walls=[0, 1])}
    model = pc.Model(taxis={"c": 1}, totals={"P": 2}, fields=fields)
    fields.clear()
    assert {model: 1}[pickle.loads(pickle.dumps(model))] and pc.Model(
        **vars(model)
    ) == model
    problem = dataclasses.replace(pc.Problem(model, GRID, 1, breaks=[2, 1]), n0=2)
    assert problem.breaks == (1, 2) and "c up to 0" in repr(problem)


def steady(reaction, walls=(None, None)):
    return {"fields": {"c": pc.Field(1, reaction, walls, steady=True)}}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            DRUG | {"totals": {"P": 1}, "death": lambda y, rho, e, drug: drug},
            "death has an unknown argument, 'drug'.* any of x, t, c, P",
        ),
        (
            DRUG | {"death": lambda y, rho, c: c},
            r"death must be .* \(y, rho, e\) in that order",
        ),
        ({"death": lambda y, x, t, rho: x}, "death must be .* in that order"),
        ({"switching": lambda y, rho, e: y}, r"switching must be .* \(y, rho, e, to\)"),
        (
            {"fields": {"c": pc.Field(0, lambda y: y)}},
            "field 'c' has an unknown argument, 'y'",
        ),
        ({"totals": {"P": lambda y, Q: Q, "Q": 1}}, "unknown argument, 'Q'"),
        (DRUG | {"totals": {"c": 1}}, "'c' is used twice"),
        ({"totals": {"rho": 1}}, "'rho' is reserved"),
        ({"fields": {"to": pc.Field()}}, "'to' is reserved"),
        ({"fields": {"O 2": pc.Field()}}, "'O 2' cannot be a function's argument"),
        ({"fields": {"c": 1}}, "must be a phenocore.Field"),
        ({"fields": [pc.Field()]}, "fields must be a dict"),
        (DRUG | {"taxis": {"d": 1}}, "taxis names 'd'.* rho, e, c"),
        (DRUG | {"pressure": {"c": -1}}, r"pressure\['c'\] is negative"),
        ({"death": lambda y, rho, t: t}, "death must be .* in that order"),
        ({"totals": {"P": lambda rho: rho}}, r"must be a function of \(y\) in that order"),
        ({"death": lambda y, rho, e, t: 1 / t}, "death is NaN at .* t = 0"),
        (DRUG | {"taxis": 1}, "there is none.* taxis={'c'"),
        ({"death": -1}, "death is negative"),
        (
            {"division": lambda y, rho, e: 0.5 - rho},
            "division is -0.5 at .* not be negative",
        ),
        ({"source": lambda y, rho, e, x: x - 0.5}, "source is -0.375 at .* x = 0.125"),
        ({"switching": lambda y, rho, e, to: to - y}, "switching is -.* to = 0.125"),
        ({"division": 1, "offspring": 0}, "offspring is zero everywhere"),
        (
            {"division": 1, "offspring": lambda y, to: to == 0},
            "offspring is zero for every",
        ),
        ({"division": 1, "offspring": 1, "mutation": 2}, "mutation is 2.* 0 to 1"),
        ({"division": 1, "mutation": 0.1}, "mutation needs offspring"),
        ({"growth": 1, "offspring": 1}, "offspring acts on division"),
        ({"totals": {"P": lambda y: np.sqrt(-y)}}, r"totals\['P'\] is NaN"),
        (
            {"fields": {"c": pc.Field(1, 0, (None, lambda t: -1))}},
            "wall of field 'c' is -1",
        ),
        (steady(lambda rho: rho), "steady field 'c', no solution"),
        (steady(-9, (0, 1)), "steady field 'c', no solution"),
        (steady(lambda c: 20 * c, (1, 1)), "steady field 'c', no solution"),
    ],
)
def test_a_bad_model_is_named_at_once(terms, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pc.Problem(pc.Model(**terms), GRID, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pc.Field(-1), "diffusion is negative"),
        (lambda: pc.Field(1, walls=1), "walls must be a pair"),
        (lambda: pc.Field(walls=(None, 1)), "only if it has some diffusion"),
        (
            lambda: pc.Problem(pc.Model(**DRUG), GRID, 1, fields={"d": 1}),
            r"names 'd'.*\['c'\]",
        ),
        (
            lambda: pc.Problem(pc.Model(**DRUG), GRID, 1, fields={"c": -1}),
            r"fields\['c'\] has neg",
        ),
        (lambda: pc.Problem(pc.Model(), GRID, 1, breaks=[np.nan]), "breaks must be finite"),
        (
            lambda: pc.Problem(
                pc.Model(**steady(0, (1, None))),
                pc.Grid((0, 1), dx=1, dy=1, geometry="disc"),
                1,
            ),
            "centre of a disc",
        ),
        (
            lambda: pc.Problem(
                pc.Model(switching=lambda y, rho, e, to: rho),
                pc.Grid((0, 1), dx=1e-3, dy=1e-3),
                1,
            ),
            "switching among 1,000 bins at each of 1,000 sites needs",
        ),
    ],
)
def test_a_bad_field_or_start_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "engine", [pc.solve, partial(pc.simulate, cells_per_site=1e6, seed=0)]
)
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"death": lambda y, rho, e, t: 1 - t}, "death is -"),
        ({"motility": lambda y, rho, e, t: 1 if t < 1 else -1}, "motility is -1"),
        ({"switching": lambda y, rho, e, to, t: 1 - t}, "switching is -"),
        ({"division": 1, "offspring": lambda y, to, t: t < 1}, "offspring is zero"),
        (
            {"division": 1, "offspring": 1, "mutation": lambda y, rho, e, t: t},
            "mutation is 1",
        ),
        ({"fields": {"c": pc.Field(0, lambda t: 1 - 2 * t)}}, "c'? (has run|runs) out"),
        (
            {"fields": {"c": pc.Field(1, 0, (None, lambda t: 1 - t))}},
            "wall of field 'c' is -",
        ),
        (steady(lambda c, t: 1 - c * (t < 1)), "steady field 'c', no solution"),
    ],
)
def test_a_rule_that_goes_wrong_later_is_named(engine, terms, cause):
    with pytest.raises(pc.SolverError, match=cause) as caught:
        engine(pc.Problem(pc.Model(**terms), GRID, 1), 3)
    assert 0.99 < caught.value.time < 1.4


def test_an_old_rule_with_a_misleading_name_runs_with_a_warning():
    with pytest.warns(RuntimeWarning, match="its argument 't' is given e"):
        model = pc.Model(growth=lambda y, rho, t: t)
    assert pc.solve(pc.Problem(model, GRID, 1, e0=1), 1).n == pytest.approx(np.e, rel=1e-3)
