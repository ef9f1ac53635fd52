"""The file format of `Solution.save`.

Version 1 is a compressed .npz with float arrays ``t``, ``n[t, x, y]`` and ``e[t, x]``,
and a JSON string ``phenocore`` with the keys ``format``, ``version``, ``grid``,
``settings`` and ``stats``. Every later release must go on reading it.
"""

import dataclasses
import json
import os
import shutil
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from . import _checks as check
from .grid import Grid

FORMAT = 1
# What NumPy and zipfile raise on bytes that are not a whole .npz.
_UNREADABLE = (ValueError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


def header(solution: Any) -> str:
    """All that describes a solution besides its arrays, as JSON."""
    described = {key: getattr(solution, key) for key in ("version", "settings", "stats")}
    described |= {"format": FORMAT, "grid": dataclasses.asdict(solution.grid)}
    return json.dumps(described, default=lambda value: value.tolist())


def write(path: str | os.PathLike[str], solution: Any) -> None:
    """Write beside `path`, then rename, so that `path` is never half written."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path {path} is in a folder that does not exist.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            np.savez_compressed(
                file, phenocore=header(solution), t=solution.t, n=solution.n, e=solution.e
            )
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of the solution stored at `path`."""
    damaged = f"{path} is truncated, damaged or not a file written by Solution.save"
    with open(path, "rb") as file:
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            described = json.loads(str(archive["phenocore"]))
            newer = described["format"] > FORMAT
        except (*_UNREADABLE, KeyError, TypeError) as error:
            raise ValueError(f"{damaged}.") from error
        if newer:
            raise ValueError(
                f"{path} is in format {described['format']}, which is newer than this "
                f"release reads (up to {FORMAT}). Upgrade phenocore."
            )
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check.memory(f"Loading {path}", size, "Save fewer times")
        try:
            fields = {key: described[key] for key in ("version", "settings", "stats")}
            fields |= {key: archive[key] for key in "tne"}
            grid = Grid(**described["grid"])
        except (*_UNREADABLE, KeyError, TypeError) as error:
            raise ValueError(f"Could not read {path}: {error}") from error
    shape = (*fields["t"].shape, *grid.shape)
    if fields["n"].shape != shape or fields["e"].shape != shape[:2]:
        raise ValueError(f"{damaged}: its arrays do not fit its grid.")
    return fields | {"grid": grid}
