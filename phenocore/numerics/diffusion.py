"""Diffusion in x, by finite volumes: for cells, the environment and fields alike.

Arrays are indexed [row, x]. A coefficient may have one row, which stands for all of them.
"""

from typing import NamedTuple

from .._support.checks import Array
from .._support.twins import twinned


class Space(NamedTuple):
    """The sites, and who has the say in a hop between two of them."""

    share: float  # the target's say. The origin has the rest
    conductances: Array  # area / dx, for each face between sites
    volumes: Array


def hops(diffusivity: Array, share: float, conductances: Array) -> tuple[Array, Array]:
    """The flux through each face for each unit of density: onwards, and back."""
    left, right = diffusivity[..., :-1], diffusivity[..., 1:]
    target, origin = share * conductances, (1 - share) * conductances
    return target * right + origin * left, target * left + origin * right


@twinned
def diffuse(
    n: Array,
    diffusivity: Array,
    share: float,
    conductances: Array,
    volumes: Array,
    out: Array,
) -> None:
    """Add the rate of change of `n` by diffusion to `out`."""
    onwards, back = hops(diffusivity, share, conductances)
    transfer(onwards * n[:, :-1] - back * n[:, 1:], volumes, out)


def transfer(flux: Array, volumes: Array, out: Array) -> None:
    """Add the effect of a flux through each face: one site's loss is the next one's gain."""
    out[:, :-1] -= flux / volumes[:-1]
    out[:, 1:] += flux / volumes[1:]
