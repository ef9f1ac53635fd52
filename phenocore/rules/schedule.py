"""Keeps steps from crossing the times at which a rule jumps, or missing a brief dose."""

import bisect
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from .._support.checks import Array
from .rule import Known
from .terms import Rules

# Over the whole run, and over the time up to any output. So a thousandth of the one and a
# hundredth of the other always hold a sample.
SAMPLES, SAMPLES_TO_OUTPUT = 1500, 150
# Over a step, a rule is smooth if this many samples or more lie on a polynomial of this
# degree, to within this fraction of its variation.
FEWEST, DEGREE, ROUGHNESS = 11, 5, 1e-4
MARGIN = 1e-13  # a break may be this far, relatively, from the jump that it stands for


class Schedule:
    """The breaks of a run: those declared, those found so far, and its end."""

    def __init__(self, rules: Rules, breaks: Iterable[float], times: Array) -> None:
        self.times, end = times.tolist(), float(times[-1])
        self.timed = [rule for rule in rules.all if "t" in rule.reads]
        self.breaks = [0.0, *sorted(t for t in set(breaks) if 0 < t < end), end]
        self.declared, self.warned = np.asarray(list(breaks), float), False

    def spacing(self, t: float) -> float:
        """The most time between samples, from `t` to the next output."""
        output = self.times[min(bisect.bisect(self.times, t), len(self.times) - 1)]
        return min(self.times[-1] / SAMPLES, output / SAMPLES_TO_OUTPUT)

    def next_break(self, t: float) -> float:
        """The first break after `t`."""
        return self.breaks[self._place(t)]

    def seen_from(self, start: float, t: float) -> float:
        """`t`, kept just clear of the breaks on either side of a step from `start`."""
        place = self._place(start)
        before, after = self.breaks[place - 1], self.breaks[place]
        return min(max(t, before * (1 + MARGIN), 1e-200), after * (1 - MARGIN))

    def smooth_until(self, start: float, stop: float, states: list[Known]) -> float:
        """`stop`, or an earlier time if the rules change suddenly before it.

        The rules are sampled in time at each of `states`. A jump becomes a break.
        """

        def signals(t: float) -> list[float]:
            return self._signals(self.seen_from(start, float(t)), states)

        spacing = self.spacing(start)
        stop = min(stop, start + SAMPLES * spacing * (1 + 1e-9))
        while self.timed:
            count = max(int((stop - start) / spacing) + 2, FEWEST)
            times = np.linspace(start, stop, count)
            if not (np.diff(times) > 0).all():
                break
            rough, jumps = _examine(signals, times)
            if rough is None:
                break
            if jumps and start < rough < stop:
                self._warn_if_brief(rough, states[0])
                bisect.insort(self.breaks, stop := rough)
            elif stop - start <= spacing:
                self._warn_if_brief(rough, states[0])
                break
            else:
                stop = (start + stop) / 2
        return stop

    def _signals(self, t: float, states: list[Known]) -> list[float]:
        return [_digest(rule(known | {"t": t})) for rule in self.timed for known in states]

    def _warn_if_brief(self, t: float, known: Known) -> None:
        """Warn of a change at `t` of which samples on either side would show nothing."""
        spacing, end = self.spacing(t), self.times[-1]
        if self.warned or t + spacing > end or (np.abs(self.declared - t) < spacing).any():
            return
        offsets = np.array([k for k in (-3, -2, -1, 1, 2, 3) if 0 < t + k * spacing < end])
        around = np.array([self._signals(float(t + k * spacing), [known]) for k in offsets])
        within = np.array([self._signals(t * (1 + k * MARGIN), [known]) for k in (-1, 1)])
        line = np.column_stack([np.ones(offsets.size), offsets])
        trend = np.linalg.pinv(line) @ around
        height, hint = np.abs(within - trend[0]).max(axis=0), np.abs(around - line @ trend)
        brief = hint.max(axis=0) + 1e-12 * np.abs(within).max(axis=0) < ROUGHNESS * height
        if brief.any():
            self.warned = True
            warnings.warn(
                f"At t = {t:.6g}, {self.timed[brief.argmax()].name} changes too briefly to "
                "be sure of being found, so other such doses may have been missed. Put the "
                "start and the end of each in Problem(breaks=...).",
                RuntimeWarning,
                6,
            )

    def _place(self, t: float) -> int:
        return min(bisect.bisect(self.breaks, t), len(self.breaks) - 1)


def _examine(signals: Callable, times: Array) -> tuple[float | None, bool]:
    """A time at which a signal is rough, if any is over `times`, and whether it jumps."""
    for k, values in enumerate(np.array([signals(t) for t in times]).T):
        noise = 1e-12 * np.abs(values).max() + 1e-280
        if not np.ptp(values) > noise:
            continue
        trend = Chebyshev.fit(times, values, DEGREE)
        misfit = values - trend(times)
        if np.abs(misfit).max() <= ROUGHNESS * np.ptp(values) + noise:
            continue
        # Close in on the steepest stretch. Only across a jump does the gap stay open.
        i = np.abs(np.diff(misfit)).argmax()
        (early, late), (low, high) = times[i : i + 2], misfit[i : i + 2]
        least = abs(high - low) / 4
        while abs(high - low) > least:
            middle = (early + late) / 2
            if not early < middle < late or late < 1e-15 * times[1]:
                return float(late), True
            value = signals(middle)[k] - trend(middle)
            if abs(value - low) > abs(high - value):
                late, high = middle, value
            else:
                early, low = middle, value
        return float(times[np.abs(values - values[0]).argmax()]), False
    return None, False


def _digest(values: Array) -> float:
    """One number that changes if any of `values` does."""
    return float(values.ravel() @ _uneven(values.size))


@lru_cache(maxsize=8)
def _uneven(size: int) -> Array:
    return np.random.default_rng(0).uniform(1, 2, size)
