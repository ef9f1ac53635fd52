"""A way to hand a kernel NumPy's random generator that is safe from Ctrl-C.

Numba unpacks a `Generator` argument by running Python code, and crashes if a signal
handler raises there. So a kernel is given an array of the addresses that numba would
have found, and puts the generator together itself. The numbers drawn are the same.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

FUNCTIONS = ("next_uint64", "next_uint32", "next_double")
FIELDS = ("state", *(f"fnptr_{name}" for name in FUNCTIONS))  # as numba names them

try:
    from numba.core.cgutils import create_struct_proxy
    from numba.core.datamodel import default_manager
    from numba.np.random.generator_core import _bit_gen_type as BITS

    GENERATOR = numba.typeof(np.random.default_rng(0))
    KNOWN_LAYOUT = set(FIELDS) <= set(default_manager[BITS]._fields)
except (ImportError, AttributeError, KeyError):
    KNOWN_LAYOUT = False


def pack(rng: np.random.Generator) -> Any:
    """What to pass to a kernel in place of `rng`, which the caller must keep alive."""
    if not KNOWN_LAYOUT or getattr(numba.config, "DISABLE_JIT", False):
        return rng
    bits = rng.bit_generator.ctypes
    pointers = [bits.state, *(getattr(bits, name) for name in FUNCTIONS)]
    return np.array([ctypes.cast(p, ctypes.c_void_p).value for p in pointers], np.uintp)


def unpack(packed: Any) -> Any:
    """The generator again, inside a kernel."""
    return packed


@overload(unpack)
def _compiled_unpack(packed):  # type: ignore[no-untyped-def]
    if isinstance(packed, numba.types.Array):
        return lambda packed: _assemble(packed[0], packed[1], packed[2], packed[3])
    return lambda packed: packed


@intrinsic
def _assemble(typing: Any, state: Any, uint64: Any, uint32: Any, double: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        bits = create_struct_proxy(BITS)(context, builder)
        for name, address in zip(FIELDS, addresses, strict=True):
            setattr(bits, name, address)
        generator = create_struct_proxy(GENERATOR)(context, builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return GENERATOR(state, uint64, uint32, double), generate
