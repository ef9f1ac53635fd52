"""Finds fronts in profiles rho[t, x]."""

import numpy as np

from .checks import Array

LOWER = (0.3, 0.1, 1e-2, 1e-3, 1e-5)  # times the level: where to look for another front
SHELF = 2.5  # times as wide as a plain tail, for a stretch to count as a shelf
# By how much two speeds must differ. Far tails, noisy runs and positions need the larger.
APART, FAR_APART = 0.1, 0.4
FAINTEST = 1e-6  # of the peak: below this is only the tail


def crossings(x: Array, rho: Array, level: float) -> Array:
    """The last x at which each profile falls through `level` of its peak, or NaN."""
    fronts = np.full(len(rho), np.nan)
    for k, row in enumerate(rho):
        height = level * row.max()
        if row[-1] < height:
            i = np.flatnonzero(row >= height)[-1]
            fronts[k] = x[i] + (x[1] - x[0]) * (row[i] - height) / (row[i] - row[i + 1])
    return fronts


def left_behind(
    t: Array, x: Array, rho: Array, level: float, least: float, parting: float
) -> str | None:
    """Describe a lower front that is running away from the one at `level`.

    Their speeds must differ by the fraction `parting`. Densities under `least` are too
    noisy to show one.
    """
    main = crossings(x, rho, level)
    if np.isfinite(main).sum() < 2:
        return None
    t, rho, main = (values[np.isfinite(main)] for values in (t, rho, main))
    for part in LOWER:
        if part * level < FAINTEST or part * level * rho[-1].max() < least:
            break
        low, lower = (
            np.nan_to_num(crossings(x, rho, level * part * less), nan=x[-1])
            for less in (1, 1 / np.e)
        )
        tail = max(lower[-1] - low[-1], x[1] - x[0]) * -np.log(part)
        speed, low_speed = np.polyfit(t, np.transpose([main, low]), 1)[0]
        gain = low_speed - speed
        needed = parting if part >= 0.1 else FAR_APART
        apart = gain > needed * abs(low_speed) and gain * np.ptp(t) > x[1] - x[0]
        if apart and low_speed > 0 and low[-1] - main[-1] > SHELF * tail:
            return (
                f"Cells are advancing well ahead of the front at level={level:g}, at a "
                "lower density, as they do in a poorer habitat. The speed is "
                f"{low_speed:.3g} at level={part * level:g}, against {speed:.3g}. Pass the "
                "level that you mean."
            )
    return None
