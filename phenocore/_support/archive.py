"""The file format of `Solution.save`.

It is a compressed .npz with float arrays ``t``, ``n[t, x, y]`` and ``e[t, x]``, and a
JSON string ``phenocore`` with the keys ``format``, ``version``, ``grid``, ``settings`` and
``stats``. Format 2 adds the key ``fields``, a list of names, and an array ``field_<name>``
for each. Every release must read all earlier formats.
"""

import dataclasses
import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import checks as check

FORMAT = 2
# What is raised on bytes that are not a whole .npz, or on one that lacks our contents.
_UNREADABLE = (
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    KeyError,
    TypeError,
    zipfile.BadZipFile,
    zlib.error,
)


def header(solution: Any) -> str:
    """All that describes a solution besides its arrays, as JSON."""
    described = {key: getattr(solution, key) for key in ("version", "settings", "stats")}
    described |= {"format": FORMAT, "grid": dataclasses.asdict(solution.grid)}
    described["fields"] = list(solution.fields)
    return json.dumps(described, default=lambda value: value.tolist())


def write(path: str | os.PathLike[str], solution: Any) -> None:
    """Write beside `path`, then rename, so that `path` is never half written."""
    target = Path(os.path.expanduser(path)).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path {path} is in a folder that does not exist.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    arrays = {key: getattr(solution, key) for key in "tne"}
    arrays |= {f"field_{name}": values for name, values in solution.fields.items()}
    try:
        with draft.open("xb") as file:
            np.savez_compressed(file, phenocore=header(solution), **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: str | os.PathLike[str], make_grid: Callable[..., Any]) -> dict[str, Any]:
    """The attributes of the solution stored at `path`."""
    damaged = f"{path} is truncated, damaged or not a file written by Solution.save"
    with open(os.path.expanduser(path), "rb") as file:
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            described = json.loads(str(archive["phenocore"]))
            newer = described["format"] > FORMAT
        except _UNREADABLE as error:
            raise ValueError(f"{damaged}.") from error
        if newer:
            raise ValueError(
                f"{path} is in format {described['format']}, which is newer than this "
                f"release reads (up to {FORMAT}). Upgrade phenocore."
            )
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check.memory(f"Loading {path}", size, "Save fewer times")
        try:
            stored = {key: described[key] for key in ("version", "settings", "stats")}
            stored |= {key: archive[key] for key in "tne"}
            names = described["fields"] if described["format"] > 1 else []
            fields = {name: archive[f"field_{name}"] for name in names}
            grid = make_grid(**described["grid"])
        except _UNREADABLE as error:
            raise ValueError(f"Could not read {path}: {error}") from error
    shape = (*stored["t"].shape, *grid.shape)
    profiles = [stored["e"], *fields.values()]
    if stored["n"].shape != shape or any(p.shape != shape[:2] for p in profiles):
        raise ValueError(f"{damaged}: its arrays do not fit its grid.")
    return stored | {"grid": grid, "fields": fields}
