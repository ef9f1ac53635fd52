"""Run chapters, all by default, and store the text outputs that nbval compares."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from publishing import warm_up


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data, output.metadata = {"text/plain": output.data["text/plain"]}, {}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    warm_up()
    for name in sys.argv[1:] or sorted(Path(__file__).parents[1].glob("*.ipynb")):
        print(name, flush=True)
        refresh(Path(name))
