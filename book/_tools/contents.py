"""What the book is made of: the files in `_toc.yml`, and no others that lie beside them."""

from pathlib import Path

from sphinx_external_toc.parsing import parse_toc_yaml

ROOT = Path(__file__).resolve().parents[2]


def listed(suffix: str, root: Path = ROOT) -> list[Path]:
    """The notebooks (".ipynb") or the plain pages (".md"), in the book's order."""
    names = parse_toc_yaml(root / "_toc.yml")
    paths = [root / (name.removesuffix(suffix) + suffix) for name in names]
    return [path for path in paths if path.is_file()]
