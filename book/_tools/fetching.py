"""Fetch what the browser's side is made of, by name and hash, and keep it between builds.

Run alone, this installs the page's linter and type checker too, or says why it cannot.
"""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

LIVE = Path(__file__).resolve().parents[1] / "_live"
MODULES, WHEELS = LIVE / "node_modules", LIVE / ".wheels"
PLATFORM = ["--python-version=3.14", "--platform=pyemscripten_2026_0_wasm32"]  # Pyodide's
# With no network, say so in seconds.
NPM_PATIENCE = [
    "--fetch-retries=1",
    "--fetch-retry-mintimeout=1000",
    "--fetch-timeout=60000",
]
PIP_PATIENCE = ["--retries=1", "--timeout=60"]


class Missing(Exception):
    """A part could not be fetched. The message says which, and what to do."""


def node_modules() -> Path:
    if not _is_current(MODULES, "package-lock.json"):
        if not (npm := shutil.which("npm")):
            raise Missing("npm is not installed")
        command = [npm, "ci", "--no-audit", "--no-fund", "--include=dev", *NPM_PATIENCE]
        _fetch(command, MODULES, "package-lock.json", "npm could not fetch Pyodide")
    return MODULES


def numpy_wheel() -> Path:
    if not (_is_current(WHEELS, "requirements.txt") and any(WHEELS.glob("*.whl"))):
        shutil.rmtree(WHEELS, ignore_errors=True)
        command = [sys.executable, "-m", "pip", "download", "--no-deps", "--require-hashes"]
        command += ["--only-binary=:all:", *PLATFORM, *PIP_PATIENCE]
        command += ["-r", "requirements.txt", "-d", str(WHEELS)]
        _fetch(command, WHEELS, "requirements.txt", "pip could not fetch NumPy for it")
    return next(WHEELS.glob("*.whl"))


def _stamp(folder: Path, pins: str) -> Path:
    return folder / f".{hashlib.sha256((LIVE / pins).read_bytes()).hexdigest()}"


def _is_current(folder: Path, pins: str) -> bool:
    return _stamp(folder, pins).exists()


def _fetch(command: list[str], folder: Path, pins: str, failure: str) -> None:
    done = subprocess.run(command, cwd=LIVE, capture_output=True)
    if done.returncode:
        (log := LIVE / ".fetch.log").write_bytes(done.stdout + done.stderr)
        raise Missing(f"{failure} (is there a network? See {log})")
    _stamp(folder, pins).touch()


if __name__ == "__main__":
    try:
        node_modules()
    except Missing as error:
        sys.exit(f"The page's scripts cannot be checked: {error}.")
