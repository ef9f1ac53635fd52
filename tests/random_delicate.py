"""Seeded random problems whose outcome rests on something far below the tolerance."""

import numpy as np
from engine import rate_function

import phenocore as pc


def _choices(seed, family):
    rng = np.random.default_rng([seed, family])
    return rng, lambda *options: options[rng.integers(len(options))]


def near_steady_problem(seed):
    """A problem that starts beside the steady state n = e = c = 1, and its output times.

    Its feedbacks have random signs, so a departure may decay, grow, oscillate or form a
    pattern. It is given time for about six e-folds.
    """
    rng, pick = _choices(seed, 2)
    nx, ny, pace = pick(1, 4, 8), pick(1, 2, 4), pick(1e-3, 1, 1e3)
    grid = pc.Grid((0, 4), dx=4 / nx, dy=1 / ny, geometry=pick("line", "line", "sphere"))
    a = pace * rng.normal(size=8) * (rng.random(8) < 0.7)

    def spread():
        return pace * pick(0, 10 ** rng.uniform(-1, 0.5), 10 ** rng.uniform(-2, 3))

    def growth(y, rho, e, P, c):
        crowding = (a[0] - pace / 2) * (rho - 1) + a[1] * (1 - 2 * y) * (P - 0.5)
        return crowding + a[2] * y * (e - 1) + a[3] * (c - 1)

    relaxes = pace * 10 ** rng.uniform(-1, 3)
    model = pc.Model(
        motility=spread() + 0.1 * pace,
        phenotype_diffusion=spread() / 10,
        taxis={"c": a[4]},
        growth=growth,
        totals={"P": lambda y: y},
        environment_motility=spread(),
        environment_growth=lambda rho, e: a[5] * (rho - 1) + (a[6] - pace / 2) * (e - 1),
        fields={"c": pc.Field(spread(), lambda c, rho: relaxes * (rho - c))},
    )
    start = 1 + 10 ** rng.uniform(-8, -5) * rng.normal(size=(nx, ny + 2))
    problem = pc.Problem(model, grid, start[:, :ny], start[:, -2], {"c": start[:, -1]})

    rate, rest = rate_function(problem), np.ones(start.shape)
    nudges = 1e-7 * np.eye(rest.size).reshape(-1, *rest.shape)
    rates = np.linalg.eigvals([rate(0, rest + nudge).ravel() / 1e-7 for nudge in nudges])
    end = 6 / max(rates.real.max(), 0.6 * pace)
    stable = rates.real.max() < -0.01 * pace
    return problem, [0.13 * end, 0.5 * end, end] + [1e4 * end] * int(stable)


def declining_problem(seed):
    """A treatment takes some cells down by up to 60 e-folds, and they regrow.

    It returns the problem, its output times, and the most e-folds down and up again.
    """
    rng, pick = _choices(seed, 3)
    nx, ny = pick((1, 2), (1, 5), (4, 1), (4, 2), (6, 4))
    grid = pc.Grid((0, 2), dx=2 / nx, dy=1 / ny, geometry=pick("line", "line", "disc"))
    depth, regrowth = rng.uniform(15, 60), rng.uniform(0.5, 3)
    who = pick(lambda y: y < 0.6, lambda y: 1 - y, lambda y: 1)
    where = pick(lambda x: x < 1.1, lambda x: np.exp(-x / 2), lambda x: 1)
    when = pick(  # each adds up to 1
        lambda t, c: (1 <= t < 6) / 5,
        lambda t, c: c / 2,
        lambda t, c: (t < 6) * np.sin(np.pi * t / 3) ** 2 / 3,
    )

    def death(y, rho, e, x, t, c):
        return depth * who(y) * where(x) * when(t, c) + regrowth * rho / 2

    def environment_growth(rho, e, x, t, c):
        return regrowth * (1 - e) - depth * (x > 0.9) * when(t, c)

    model = pc.Model(
        motility=pick(0, 0, 10 ** rng.uniform(-12, 1)),
        phenotype_diffusion=pick(0, 0, 10 ** rng.uniform(-20, -1)),
        switching=pick(0, 0, lambda y, rho, e, to: 2.0 * ((y < 0.6) == (to < 0.6))),
        division=lambda y, rho, e: regrowth * (1 - y / 2),
        death=death,
        environment_growth=pick(0, environment_growth),
        fields={"c": pc.Field(reaction=lambda c: -c / 2)},
    )
    n0 = 10 ** rng.uniform(pick(-1, -6), 0, (nx, ny))
    end = 6 + depth / regrowth
    return (
        pc.Problem(model, grid, n0, 0.5, {"c": 1}, [1, 6]),
        [3, 6, end / 2 + 3, end],
        2 * depth,
    )
