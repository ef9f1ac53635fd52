"""Put Python, the package and the editor in the site, with their licences.

Each file is named for its contents, so that no browser keeps an old one.
"""

import hashlib
import io
import json
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import licences
import phenocore as pc
from fetching import LIVE, Missing, node_modules, numpy_wheel

PYODIDE = ["pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "pyodide-lock.json"]


def write(folder: Path) -> dict[str, tuple[str, int]]:
    """Fill `folder`, and give each part's file and size. Raises `Missing`."""
    shutil.rmtree(folder, ignore_errors=True)
    modules, wheel = node_modules(), numpy_wheel()
    editor, libraries = _bundle(modules)
    sources = [modules / "pyodide" / name for name in [*PYODIDE, "python_stdlib.zip"]]
    parts = {path.name: path.read_bytes() for path in [*sources, LIVE / "src/worker.js"]}
    parts |= {
        "numpy.whl": wheel.read_bytes(),
        "phenocore.zip": _ours(),
        "editor.js": editor,
    }

    folder.mkdir(parents=True)
    notices = licences.text(modules, libraries, wheel)
    (folder / "licences.txt").write_text(notices, encoding="utf-8-sig")  # with its encoding
    written = {}
    for name, contents in parts.items():
        file = f"{hashlib.sha256(contents).hexdigest()[:12]}-{name}"
        written[name] = file, (folder / file).write_bytes(contents)
    return written


def _bundle(modules: Path) -> tuple[bytes, set[str]]:
    """The page's scripts as one, which also loads from disk, and the libraries in it."""
    if not (node := shutil.which("node")):
        raise Missing("Node.js and npm are not installed")
    with tempfile.TemporaryDirectory() as folder:
        options = {"entryPoints": ["src/workbench.js"], "outfile": f"{folder}/editor.js"}
        options |= dict(bundle=True, minify=True, metafile=True, globalName="phenocoreLive")
        build = f"require('esbuild').buildSync({json.dumps(options)})"
        command = [node, "-p", f"Object.keys({build}.metafile.inputs).join(' ')"]
        inputs = subprocess.check_output(command, cwd=LIVE, text=True).split()
        script = Path(folder, "editor.js").read_bytes()
    paths = [name.split("/")[1:] for name in inputs if name.startswith(f"{modules.name}/")]
    return script, {"/".join(path[: 1 + path[0].startswith("@")]) for path in paths}


def _ours() -> bytes:
    """The package, and the modules that run the reader's code."""
    package = Path(pc.__file__).parent
    files = {f.relative_to(package.parent): f for f in package.rglob("[!.]*")}
    files |= {Path(f.name): f for f in (LIVE / "python").glob("*.py")}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, file in sorted(files.items()):
            if file.suffix in (".py", ".js"):  # undated, so the same source is the same zip
                entry = zipfile.ZipInfo(name.as_posix())
                archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
