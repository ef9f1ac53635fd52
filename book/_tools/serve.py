"""Build the site if it is out of date, and serve it to this machine alone."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build" / "html"
BUILT = ROOT / "_build" / "built"  # build.py dates this to its start, if it succeeds
SOURCES = ["book", "phenocore", "benchmarks/results", "studies/results"]
PORT = 8000  # always the same if it is free, since a browser keeps edits under it


class Quiet(SimpleHTTPRequestHandler):
    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # so that a new build shows
        super().end_headers()

    def log_message(self, *_: object) -> None:
        pass


def last_edit() -> float:
    files = [*ROOT.glob("*.yml"), ROOT / "requirements.txt"]
    for source in SOURCES:
        for folder, inner, names in os.walk(ROOT / source):
            inner[:] = [name for name in inner if not name.startswith((".", "__", "node_"))]
            files += [Path(folder, name) for name in names if not name.startswith(".")]
    return max(file.stat().st_mtime for file in files if file.exists())


def is_current() -> bool:
    whole = BUILT.exists() and (SITE / "_static" / "live").exists()
    return whole and BUILT.stat().st_mtime >= last_edit()


def server() -> ThreadingHTTPServer:
    handler = partial(Quiet, directory=SITE)
    with suppress(OSError):
        return ThreadingHTTPServer(("127.0.0.1", PORT), handler)
    return ThreadingHTTPServer(("127.0.0.1", 0), handler)


if __name__ == "__main__":
    build = [sys.executable, Path(__file__).with_name("build.py")]
    if not is_current() and subprocess.run(build).returncode:
        sys.exit(1)
    with server() as serving, suppress(KeyboardInterrupt):
        address = f"http://127.0.0.1:{serving.server_port}/"
        print(f"The book is at {address} until you press Ctrl-C.", flush=True)
        serving.serve_forever()
