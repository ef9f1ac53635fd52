"""Diffusion in x, by finite volumes: for cells, the environment and fields alike.

Arrays are indexed [row, x]. A coefficient may have one row, which stands for all of them.
"""

from typing import NamedTuple

from .._support.checks import Array
from .._support.twins import twinned


class Space(NamedTuple):
    """The sites, and who has the say in a hop between two of them."""

    share: float  # the target's say: 1, 0.5 or 0. The origin has the rest
    conductances: Array  # area / dx, for each face between sites
    volumes: Array


def hops(diffusivity: Array, share: float, conductances: Array) -> tuple[Array, Array]:
    """The flux through each face for each unit of density: onwards, and back."""
    left, right = diffusivity[..., :-1], diffusivity[..., 1:]
    if share == 0.5:
        left = right = (left + right) / 2
    left, right = conductances * left, conductances * right
    return (right, left) if share else (left, right)


def net_hops(n: Array, diffusivity: Array, share: float, conductances: Array) -> Array:
    """The flux through each face, towards +x."""
    onwards, back = hops(diffusivity, share, conductances)
    return onwards * n[:, :-1] - back * n[:, 1:]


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
    transfer(net_hops(n, diffusivity, share, conductances), volumes, out)


def transfer(flux: Array, volumes: Array, out: Array) -> None:
    """Add the effect of a flux through each face: one site's loss is the next's gain."""
    out[:, :-1] -= flux / volumes[:-1]
    out[:, 1:] += flux / volumes[1:]
