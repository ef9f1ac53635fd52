"""Seeded random problems that are hard for a solver, on grids small enough for Radau."""

import numpy as np

import phenocore as pc


def random_problem(seed, grows=True):
    """A problem and an end time. Without `grows`, cells and environment are conserved."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    nx, ny = pick(1, 5, 12, 12, 20), pick(1, 2, 5, 8)
    length, capacity, pace = (
        pick(1.0, 4.0, 300.0),
        pick(1e-6, 1.0, 1.0, 1e6),
        pick(1e-3, 1, 1e3),
    )
    low, span = pick((0, 1), (0, 1), (-2, 5))
    geometry = pick("line", "line", "disc", "sphere")
    grid = pc.Grid(
        (0, length), (low, low + span), dx=length / nx, dy=span / ny, geometry=geometry
    )
    filling, sensing = pick(True, False), pick("target", "midpoint", "origin")

    def rate(unit, fastest=3):
        """Sizes up to six orders of magnitude apart."""
        return unit * pace * 10 ** pick(rng.uniform(-1, 0.5), rng.uniform(-3, fastest))

    def scaled(size, shape):
        return lambda y, rho, e: (
            size * shape((y - low) / span, rho / capacity, e / capacity)
        )

    def saturating(u):
        return u / (1 + u)

    def diffusivity():
        return pick(
            lambda y, r, e: 1,
            lambda y, r, e: y,
            lambda y, r, e: np.maximum(y - 0.5, 0),
            lambda y, r, e: 1 + 0.5 * saturating(r) * y,
            lambda y, r, e: np.abs(y - 0.4) / (1 + e),
        )

    def velocity():
        return pick(
            lambda y, r, e: 1,
            lambda y, r, e: 2 * y - 1,
            lambda y, r, e: 1 - 4 * saturating(r),
            lambda y, r, e: np.minimum(e, 0.3) - 0.2 * y,
        )

    signed = pick(-1, 1)
    terms = {
        "phenotype_diffusion": scaled(rate(span**2), diffusivity()),
        "phenotype_drift": scaled(signed * rate(span, 2), velocity()),
    }
    moves = rate(length**2 / 10)
    if filling:
        sensing = "target"
        terms |= {
            "drift": scaled(
                signed * rate(length, 1), lambda y, r, e: (y - 0.3) * (1 - r - e)
            ),
            "taxis": scaled(rate(length**2 / capacity, 0), lambda y, r, e: 1 - r - e),
            "environment_motility": lambda rho, e: moves * (1 - (rho + e) / capacity),
        }
    else:
        terms |= {
            "motility": scaled(rate(length**2 / 10), diffusivity()),
            "drift": scaled(signed * rate(length, 1), velocity()),
            "taxis": signed * rate(length**2 / 10 / capacity, 0),
            "pressure": scaled(
                rate(length**2 / 10 / capacity, 2),
                pick(lambda y, r, e: y, lambda y, r, e: r),
            ),
            "environment_motility": moves,
        }
    if grows:
        births = pick(
            lambda y, r, e: 1 - r - e,
            lambda y, r, e: y * (1 - r - e) - 0.01 * (1 - y),
            lambda y, r, e: (1 - r - e) * np.minimum(r, 0.5),
        )
        kills, renews, makes = rate(1 / capacity), rate(1, 1), rate(1, 1)
        terms |= {
            "growth": scaled(rate(1), births),
            "degradation": lambda y, n: kills * (y - low) / span * n,
            "environment_growth": lambda rho, e: renews * (1 - (rho + e) / capacity),
        }
        if not filling:
            terms["production"] = lambda y, n: makes * n
    terms = {name: term for name, term in terms.items() if rng.random() < 0.6}
    if filling:
        shape = pick(
            lambda y, r, e: (1 - y) * (1 - r - e), lambda y, r, e: 1 - (r + e) ** 2
        )
        terms["motility"] = scaled(rate(length**2 / 10), shape)

    x, y = grid.x[:, None] / length, (grid.y - low) / span
    n0 = pick(1.0 * (x < 0.55), np.exp(-20 * x**2), rng.random((nx, 1))) * pick(
        1 + 0 * y, 1.0 * (y >= 0.5), rng.random(ny)
    )
    n0 *= pick(1, 0.5, 1e-3) / (n0.sum(axis=1).max() * grid.dy)
    room = np.maximum(1 - n0.sum(axis=1) * grid.dy, 0)
    e0 = room * pick(0, 0.5, 1.0 * (x[:, 0] > 0.6), rng.random(nx))
    model = pc.Model(**terms, sensing=sensing)
    return (
        pc.Problem(model, grid, capacity * n0, capacity * e0),
        2 / pace,
        capacity if filling else None,
    )
