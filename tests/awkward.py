"""Errors and results that pickle mishandles, in a module that workers can import."""

import threading


class TwoPart(Exception):
    def __init__(self, left, right):
        super().__init__(f"{left} and {right}")


class Unreadable:
    def __reduce__(self):
        return int, ("unreadable",)


def third_fails(k, trouble):
    if k != 2:
        return k
    reply = {
        "ordinary error": KeyError("ordinary"),
        "error with two arguments": TwoPart("this", "that"),
        "error that cannot be pickled": KeyError(threading.Lock()),
        "error that cannot be unpickled": KeyError(Unreadable()),
        "result that cannot be pickled": threading.Lock(),
        "result that cannot be unpickled": Unreadable(),
    }[trouble]
    if isinstance(reply, Exception):
        raise reply
    return reply
