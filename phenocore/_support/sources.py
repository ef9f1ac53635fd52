"""Which files the compiled kernels are made from."""

import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
DEFINES_KERNELS = re.compile(rb"_support\.compiling import .*(kernel|inlined)")
# These define no kernel, but their options, functions or constants are compiled into some.
INGREDIENTS = ("_support/compiling.py", "lattice/draws.py", "lattice/transitions.py")


def kernel_files() -> list[Path]:
    return [
        path
        for path in sorted(PACKAGE.rglob("[!.]*.py"))
        if path.relative_to(PACKAGE).as_posix() in INGREDIENTS
        or DEFINES_KERNELS.search(path.read_bytes())
    ]


# Taken as the package is imported. The files may change before a kernel is first needed.
FINGERPRINT = hashlib.sha256(b"".join(map(Path.read_bytes, kernel_files()))).digest()
