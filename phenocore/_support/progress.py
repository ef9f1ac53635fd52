"""A progress bar that appears only once a run has proved long."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

DELAY = 2.0  # seconds


def new_bar(label: str, total: float, done: float) -> Any:
    """The website puts its own bar in place of this one."""
    from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    return tqdm(desc=label, total=total, initial=done, bar_format=layout, leave=False)


@contextmanager
def progress_bar(label: str, total: float, show: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes how much of `total` is done so far.

    The environment variable ``TQDM_DISABLE=1`` hides every bar, and without tqdm
    there is none.
    """
    bar = due = None
    show = show and not os.environ.get("TQDM_DISABLE")

    def report(done: float) -> None:
        nonlocal bar, due, show
        if due is None:  # counted from the first report, to leave compilation out
            due = time.monotonic() + DELAY
        if show and time.monotonic() >= due:
            show = False  # there is one attempt to make it
            with suppress(ModuleNotFoundError):
                bar = new_bar(label, total, done)
        if bar is not None:
            bar.update(min(done, total) - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
