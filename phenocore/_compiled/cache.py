"""The disk cache of compiled kernels, in which any fault costs only a compilation.

Numba's own files miss a change in a function that a kernel calls from another file, and
are trusted even if damaged. These take their place, in the folder that numba chooses.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .._support.sources import FINGERPRINT


class Cache(FunctionCache):
    """One file for each signature of a kernel: a checksum, then the compiled code.

    The checksum covers the sources too, so a stale file is refused like a damaged one, or
    one that is only half written.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function)).read_bytes()
        self.stamp = numba.__version__.encode() + FINGERPRINT + source

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            context.refresh()
            path = self._path(signature, context.codegen())
            checksum, _, code = path.read_bytes().partition(b"\n")
            if checksum == _digest(self.stamp + code):
                return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if self._impl.check_cachable(compiled):
                code = dumps(self._impl.reduce(compiled))
                path = self._path(signature, compiled.codegen)
                path.write_bytes(_digest(self.stamp + code) + b"\n" + code)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = _digest(repr(self._index_key(signature, codegen)).encode())
        return Path(self.cache_path, f"{self._impl.filename_base}.{key[:16].decode()}.nbc")


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
