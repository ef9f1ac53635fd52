"""The disk cache of compiled kernels, in which any fault costs only a compilation.

Numba's own files miss a change in a function that a kernel calls from another file, and
are trusted even if damaged. These take their place, in the folder that numba chooses.
"""

import hashlib
import inspect
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .sources import FINGERPRINT


class Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):
            raise RuntimeError("This version of numba stores its cache in another way.")
        source = Path(inspect.getfile(function)).read_bytes()
        stamp = numba.__version__.encode() + FINGERPRINT + source
        self._cache_file = Files(Path(self.cache_path, self._impl.filename_base), stamp)

    def load_overload(self, *args: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*args)
        return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            super().save_overload(*args)


class Files:
    """One file for each signature of a kernel: a checksum, then the compiled code.

    The checksum covers the sources too, so a stale file is refused like a damaged one.
    """

    def __init__(self, stem: Path, stamp: bytes) -> None:
        self.stem, self.stamp = stem, _digest(stamp)

    def load(self, key: Any) -> Any:
        checksum, _, code = self._path(key).read_bytes().partition(b"\n")
        return pickle.loads(code) if checksum == _digest(self.stamp + code) else None

    def save(self, key: Any, compiled: Any) -> None:
        code = dumps(compiled)
        draft = self.stem.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(_digest(self.stamp + code) + b"\n" + code)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(f"{self.stem}.{_digest(repr(key).encode())[:16].decode()}.nbc")


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
