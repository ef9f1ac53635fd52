"""The one banded solver: a row of places, each of which exchanges with its neighbours.

At each place i, the unknown u obeys

    volumes[i] (local[i] u[i] − b[i]) + flux[i] − flux[i − 1] = 0,

where flux[i] = onwards[i] u[i] − back[i] u[i + 1], and nothing passes the ends.

The method is cyclic reduction. Eliminating every other place leaves a chain of the same
form and half the length. Each pivot is built by adding up rates, with no subtraction, so
what flows is conserved to round-off however fast the rates are.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._support.checks import Array

Solve = Callable[[Array], None]  # replaces b by u


def chain(local: Array, onwards: Array, back: Array, volumes: Array) -> Solve:
    """Factor a chain, and return the function that solves it for any b[place, k].

    Arrays [place, k] are separate chains, one for each k, or one that all of them share.
    Their `local` may have one row, for all places.
    Arrays [place, k, k] are one chain of matrices. A singular chain gives NaN or infinity.
    """
    if local.ndim == 2:
        solve = _halve((volumes * local.T).T, onwards, back, np.multiply, np.reciprocal)
    else:
        solve = _halve((volumes * local.T).T, onwards, back, _product, _inverse)
    return lambda b: solve(np.multiply(b, volumes[:, None], out=b))


def _halve(
    stay: Array, onwards: Array, back: Array, times: Callable, invert: Callable
) -> Solve:
    """Factor the chain in which stay u + flux out − flux in = b."""
    if not ((onwards != 0).any() or (back != 0).any()):  # as when one place is left
        inverse = invert(stay)
        return lambda b: np.copyto(b, times(inverse, b))

    # Each odd place has an even one before it, and all but perhaps the last have one after.
    before, inner = slice(len(stay) // 2), slice((len(stay) - 1) // 2)
    kept, stay = _split(stay)
    (from_before, to_after), (to_before, from_after) = _split(onwards), _split(back)
    pivot = stay + to_before
    pivot[inner] += to_after
    inverse = invert(pivot)
    # Of what enters an odd place, the shares that go back, go on and stay add up to 1.
    goes_back, goes_on = times(to_before, inverse), times(to_after, inverse[inner])
    stays = times(stay, inverse)

    kept[before] += times(stays, from_before)
    kept[1:] += times(stays[inner], from_after)
    across = times(goes_on, from_before[inner]), times(goes_back[inner], from_after)
    solve_even = _halve(kept, *across, times, invert)

    def solve(b: Array) -> None:
        even, odd = _split(b)
        even[before] += times(goes_back, odd)
        even[1:] += times(goes_on, odd[inner])
        solve_even(even)
        odd += times(from_before, even[before])
        odd[inner] += times(from_after, even[1:])
        b[::2], b[1::2] = even, times(inverse, odd)

    return solve


def _split(values: Array) -> tuple[Array, Array]:
    """The even places, and the odd ones."""
    order: Any = "K" if values.ndim == 3 else "C"  # the layouts in which NumPy is fastest
    return values[::2].copy(order), values[1::2].copy(order)


_product = partial(np.einsum, "ipq,iq...->ip...")  # of a matrix at each place


def _inverse(matrices: Array) -> Array:
    """Gauss-Jordan elimination at every place.

    No rows are swapped, so an entry that should be zero stays so, and round-off cannot leak
    from a large unknown into one that is absent.
    """
    inverse = matrices.copy("K")
    for k, unit in enumerate(np.eye(inverse.shape[1])):
        column = inverse[:, :, k].copy("K")
        inverse[:, :, k] = unit
        row = inverse[:, k] / column[:, k, None]
        inverse -= column[:, :, None] * row[:, None]
        inverse[:, k] = row
    return inverse
