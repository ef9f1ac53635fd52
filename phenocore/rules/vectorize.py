"""Notices when `np.vectorize` rounds, however deep inside a rule it is called.

Without ``otypes``, it gives every result the type of the first. So ``0 if y < 0.2 else y``
is rounded to integers, and no trace of that is left in what the rule returns. Python's
profiling hook, which belongs to one thread, shows each such call as it ends.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

WATCH_EVERY = 16  # calls. Once np.vectorize is seen, every call is watched


class Rounded(ValueError):
    """`np.vectorize` has turned fractions into integers."""


def with_type(function: np.vectorize, kind: type, outputs: int = 1) -> np.vectorize:
    """The same function, with results of this type."""
    return np.vectorize(
        function.pyfunc,
        [kind] * outputs,
        excluded=function.excluded,
        signature=function.signature,
    )


class Watched:
    """A function whose calls raise `Rounded` if they are seen to round.

    `calls` have succeeded so far, and `seen_at` had when `np.vectorize` was first seen.
    """

    def __init__(self, function: Callable) -> None:
        self.function, self.calls, self.seen_at = function, 0, np.inf

    def call(self, arguments: list) -> Any:
        due = self.calls >= self.seen_at or self.calls % WATCH_EVERY == 0
        if due and sys.getprofile() is None:  # or else a profiler has the hook
            sys.setprofile(self._note)
            try:
                result = self.function(*arguments)
            finally:
                sys.setprofile(None)
        else:
            result = self.function(*arguments)
        self.calls += 1
        return result

    def _note(self, frame: FrameType, event: str, result: Any) -> None:
        if event == "return" and frame.f_code is np.vectorize.__call__.__code__:
            function, args, kwargs = (frame.f_locals[k] for k in ("self", "args", "kwargs"))
            if function.otypes is None:
                self.seen_at = min(self.seen_at, self.calls)
                if result is not None and _was_rounded(result, function, args, kwargs):
                    raise Rounded


def _was_rounded(result: Any, function: np.vectorize, args: tuple, kwargs: dict) -> bool:
    parts = result if isinstance(result, tuple) else (result,)
    whole = [k for k, part in enumerate(parts) if np.asarray(part).dtype.kind in "biu"]
    if not whole:
        return False
    exact = with_type(function, object, len(parts))(*args, **kwargs)
    exact = exact if isinstance(result, tuple) else (exact,)
    return any(not np.array_equal(parts[k], exact[k]) for k in whole)
