"""What Python tells the page: printed text, progress, and any other message."""

import io
import json
from collections.abc import Callable
from time import monotonic
from typing import Any

MOST_TEXT = 20_000  # characters of one stream in one run
BETWEEN_REPORTS = 0.1  # seconds

post: Callable[[str], None] = print  # the worker puts its own function here


def send(kind: str, **fields: Any) -> None:
    post(json.dumps({"kind": kind, **fields}))


class Stream(io.TextIOBase):
    """Stands in for stdout or stderr. Each has its own allowance, so that a flood of
    printing hides no warning."""

    def __init__(self, style: str) -> None:
        self.style, self.room = style, MOST_TEXT

    def write(self, text: str) -> int:
        if text and self.room >= 0:
            send("text", style=self.style, text=text[: self.room])
            self.room -= len(text)
            if self.room < 0:
                cut = f"\n[Cut short after {MOST_TEXT:,} characters.]\n"
                send("text", style="warning", text=cut)
        return len(text)


class Bar:
    """As much of a tqdm bar as the package uses. Only the outermost one is shown."""

    shown: "Bar | None" = None

    def __init__(self, label: str, total: float, done: float) -> None:
        self.label, self.total, self.n, self.due = label, total, done, 0.0

    def update(self, more: float) -> None:
        self.n += more
        if Bar.shown is None or self.label == "sweep":
            Bar.shown = self
        if Bar.shown is self and monotonic() >= self.due:
            self.due = monotonic() + BETWEEN_REPORTS
            send("progress", label=self.label, share=self.n / (self.total or 1))

    def close(self) -> None:
        if Bar.shown is self:
            Bar.shown = None
            send("progress", label="", share=0)
