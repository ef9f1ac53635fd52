"""Movement along each line of the grid as a `chain`, with a first-order upwind flux.

Each function factors I − τJ for one direction, and returns what solves it for any n[y, x].
"""

import numpy as np

from ..._support.checks import Array
from ..._support.twins import twinned
from ...numerics.chain import Solve, chain
from ...numerics.diffusion import Space, hops


@twinned
def along_x(
    motility: Array, flow: Array | None, growth: Array | None, space: Space, tau: float
) -> Solve:
    """A chain for each phenotype.

    Cells move on in the numbers that `growth` leaves. `along_y` then applies that growth,
    so the two factors together are exact for it and movement.
    """
    onwards, back = hops(motility.clip(0, np.inf), space.share, tau * space.conductances)
    if flow is not None:
        onwards = onwards + tau * flow.clip(0, np.inf)
        back = back - tau * flow.clip(-np.inf, 0)
    if growth is not None:
        left = 1 / (1 - tau * growth)
        onwards, back = onwards * left[:, :-1], back * left[:, 1:]
    solve = chain(np.ones((1, len(onwards))), onwards.T, back.T, space.volumes)
    return lambda n: solve(n.T)


@twinned
def along_y(
    diffusivity: Array, drift: Array, growth: Array, widths: Array, tau: float
) -> Solve:
    """A chain for each site, with its growth. The bins have equal `widths`."""
    spread = diffusivity.clip(0, np.inf) / widths[:, None]
    up, down = spread[:-1] - drift.clip(-np.inf, 0), spread[1:] + drift.clip(0, np.inf)
    return chain(1 - tau * growth, up, down, widths / tau)
