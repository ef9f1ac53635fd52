"""Tells from samples whether a signal in time is smooth, and finds any jump in it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from .._support.checks import Array

# A signal is smooth if its samples lie on a polynomial of this degree, to within this
# fraction of its variation.
DEGREE, ROUGHNESS = 5, 1e-4


def examine(signals: Callable, times: Array, tick: float) -> tuple[float | None, bool]:
    """A time at which a signal is rough, if any is over `times`, and whether it jumps.

    Each sample may have been taken a `tick` early or late.
    """
    allowed = ROUGHNESS + tick / (times[1] - times[0])
    for k, values in enumerate(np.array([signals(t) for t in times]).T):
        noise = 1e-12 * np.abs(values).max() + 1e-280
        if not np.ptp(values) > noise:
            continue
        trend = Chebyshev.fit(times, values, DEGREE)
        misfit = values - trend(times)
        if np.abs(misfit).max() <= allowed * np.ptp(values) + noise:
            continue
        # The trend bends towards a jump beside an end, which may then be second steepest.
        for i in np.abs(np.diff(misfit)).argsort()[:-3:-1]:
            if jump := _jump(signals, k, trend, *times[i : i + 2]):
                return jump, True
        return float(times[np.abs(values - values[0]).argmax()]), False
    return None, False


def digest(values: Array) -> float:
    """One number that changes if any of `values` does."""
    return float(values.ravel() @ _uneven(values.size))


def _jump(
    signals: Callable, k: int, trend: Callable, early: float, late: float
) -> float | None:
    """Close in on the k-th signal's steepest part. Only at a jump does a gap stay open."""
    low, high = (signals(t)[k] - trend(t) for t in (early, late))
    least, soonest = abs(high - low) / 4, 1e-15 * late
    while abs(high - low) > least:
        middle = (early + late) / 2
        if not early < middle < late or late < soonest:
            return float(late)
        value = signals(middle)[k] - trend(middle)
        if abs(value - low) > abs(high - value):
            late, high = middle, value
        else:
            early, low = middle, value
    return None


@lru_cache(maxsize=8)
def _uneven(size: int) -> Array:
    return np.random.default_rng(0).uniform(1, 2, size)
