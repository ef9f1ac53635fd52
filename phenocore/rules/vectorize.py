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


def watch(call: Callable[[], Any], on_use: Callable[[], None]) -> Any:
    """The result of `call`. `on_use` is told of any `np.vectorize` without ``otypes``."""
    if sys.getprofile() is not None:  # a profiler has the hook
        return call()

    def note(frame: FrameType, event: str, result: Any) -> None:
        if event == "return" and frame.f_code is np.vectorize.__call__.__code__:
            function, args, kwargs = (frame.f_locals[k] for k in ("self", "args", "kwargs"))
            if function.otypes is None:
                on_use()
                if result is not None and _was_rounded(result, function, args, kwargs):
                    raise Rounded

    sys.setprofile(note)
    try:
        return call()
    finally:
        sys.setprofile(None)


def _was_rounded(result: Any, function: np.vectorize, args: tuple, kwargs: dict) -> bool:
    parts = result if isinstance(result, tuple) else (result,)
    whole = [k for k, part in enumerate(parts) if np.asarray(part).dtype.kind in "biu"]
    if not whole:
        return False
    exact = with_type(function, object, len(parts))(*args, **kwargs)
    exact = exact if isinstance(result, tuple) else (exact,)
    return any(
        not np.array_equal(np.asarray(exact[k]).astype(parts[k].dtype), exact[k])
        for k in whole
    )
