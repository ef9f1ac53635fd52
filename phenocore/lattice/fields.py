"""Carries the fields through one step of the lattice, while the cells stand still."""

import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._support.checks import Array
from ..errors import SolverError
from ..rules import faults
from ..rules.rule import Known
from ..rules.sites import Sites
from ..rules.steady import settle

RTOL = 1e-5  # far below the error of the step itself
_ONE_AT_A_TIME = threading.Lock()  # older versions of odeint share their workspace


def evolve(
    sites: Sites, known: Known, t: float, step: float, seen: Callable[[float], float]
) -> list[Array]:
    """Each field a `step` after `t`. `seen` gives the time that the rules should see."""
    names = [name for name in sites.rules.fields if name not in sites.steady]

    def holding(flat: Array, elapsed: float) -> Known:
        rows = np.maximum(flat.reshape(-1, len(names)).T, 0)[:, None]
        changes = dict(zip(names, rows, strict=True)) | {"t": seen(t + elapsed)}
        return sites.moved(known, changes)

    def change(flat: Array, elapsed: float) -> Array:
        state = settle(sites, holding(flat, elapsed))
        rates = sites.field_rates(names, state).T.ravel()
        if np.isnan(rates).any() and np.isfinite(flat).all():
            faults.in_any(
                sites.rules, state
            )  # which raises if a rule has refused the state
        return rates

    if names:
        start = np.concatenate([known[name] for name in names]).T  # interleaved, so banded
        rise = step * change(start.ravel(), step).reshape(start.shape)
        scales = np.where(start.any(axis=0), start, np.abs(rise)).max(axis=0)
        scales = np.where(scales > 0, scales, 1e-12 * scales.max()) + 1e-200
        found = _integrate(change, start, step, scales)
        if (bad := ~(found.min(axis=0) >= -100 * RTOL * scales)).any():
            raise SolverError(
                t,
                faults.in_any(sites.rules, known)
                or f"the field {names[bad.argmax()]!r} runs out or blows up. Make its "
                "uptake vanish when it does, and its growth fall when it is high",
            )
        known = holding(found, step)
    return [known[name][0] for name in sites.rules.fields]


def _integrate(change: Callable, start: Array, step: float, scales: Array) -> Array:
    """Fields [site, field] a `step` after `start`, or NaN if the integration fails."""
    from scipy.integrate import ODEintWarning, odeint

    band = min(scales.size, start.size - 1)
    with _ONE_AT_A_TIME, suppress(ODEintWarning):  # which the user may have made an error
        found, report = odeint(
            change,
            start.ravel(),
            [0, step],
            ml=band,
            mu=band,
            rtol=RTOL,
            atol=np.resize(RTOL * 1e-2 * scales, start.size),
            tcrit=[step],
            mxstep=10_000,
            full_output=True,
        )
        if report["message"] == "Integration successful.":
            return found[-1].reshape(start.shape)
    return np.nan * start
