"""The built site's files."""

from functools import cache

from bs4 import BeautifulSoup
from chapters import ROOT

SITE = ROOT / "_build" / "html"


@cache
def built_page(name):
    return BeautifulSoup((SITE / "book" / f"{name}.html").read_bytes(), "html.parser")
