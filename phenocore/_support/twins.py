"""Lets a function that is defined in NumPy be run as its twin in `_compiled`."""

from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def twinned(definition: Function) -> Function:
    """Mark a function whose compiled twin gives the same results, faster."""

    @wraps(definition)
    def call(*arguments: Any) -> Any:
        return compiled().get(definition.__name__, definition)(*arguments)

    return cast(Function, call)


@cache
def compiled() -> dict[str, Callable]:
    """The twins, by name, or none without numba. It is loaded only when first needed."""
    try:
        return import_module(".._compiled.binding", __package__).TWINS
    except ImportError:
        return {}
