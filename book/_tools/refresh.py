"""Run chapters, all by default, and store the outputs and figures that tests compare."""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import thumbnails


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if picture := output.get("data", {}).get("image/png"):
                name = cell.metadata.mystnb.figure.name
                thumbnails.store(name, io.BytesIO(base64.b64decode(picture)))
            if "data" in output:
                output.data, output.metadata = {"text/plain": output.data["text/plain"]}, {}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # no progress bars, and no notice about compiling
    for name in sys.argv[1:] or sorted(Path(__file__).parents[1].glob("*.ipynb")):
        print(name, flush=True)
        refresh(Path(name))
