"""Citations and cross-references say the same in JupyterLab as on the site."""

import re

import pytest
from built import built_page
from chapters import NOTEBOOKS, PLAIN_PAGES, ROOT, all_cells
from pybtex.database import parse_file
from references import with_roles

TEXTS = {
    name: "\n".join(c.source for c in all_cells(name) if c.cell_type == "markdown")
    for name in NOTEBOOKS
} | {name: path.read_text(encoding="utf-8") for name, path in PLAIN_PAGES.items()}
CITATION = r"\[([^][]+)\]\(references\.bib#(\w+)\)"


@pytest.mark.parametrize(
    ("link", "role"),
    [
        ("[Fisher (1937)](references.bib#fisher)", "{cite:t}`fisher`"),
        ("([Fisher, 1937](references.bib#fisher))", "({cite:alp}`fisher`)"),
        ("[The figure](#fig-a-b)", "{numref}`fig-a-b`"),
        ("[the flux](a-b.ipynb#eq-flux)", "the flux {eq}`eq-flux`"),
        ("[a section](a-b.ipynb#the-flux)", "[a section](a-b.ipynb#the-flux)"),
    ],
)
def test_links_become_roles(link, role):
    assert with_roles(link) == role


@pytest.mark.parametrize("name", TEXTS)
def test_each_citation_is_worded_as_bibtex_words_it(folder, name):
    built = " ".join(built_page(name).select_one("article").get_text().split())
    for words, _ in re.findall(CITATION, TEXTS[name]):
        assert words in built


def test_the_bibliography_holds_what_is_cited_and_no_more():
    cited = {key for text in TEXTS.values() for _, key in re.findall(CITATION, text)}
    assert cited == set(parse_file(ROOT / "book" / "references.bib").entries)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_role_is_used_that_jupyterlab_cannot_resolve(name):
    for role, label in re.findall(r"\{([\w:]+)\}`([^`]+)`", TEXTS[name]):
        defined = {"eq": f"$$ ({label})", "ref": f":label: {label}\n"}
        assert role in defined and defined[role] in TEXTS[name], label


@pytest.mark.parametrize("name", TEXTS)
def test_a_link_to_an_equation_names_its_chapter(name):
    for chapter, label in re.findall(r"\(([\w-]+)\.ipynb#(eq-[\w-]+)\)", TEXTS[name]):
        assert f"$$ ({label})" in TEXTS[chapter]
