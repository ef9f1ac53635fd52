"""A browser, the built site served from a sub-path on this machine, and a tiny book."""

import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from built import SITE
from miniature import Miniature
from playwright.sync_api import sync_playwright
from workbench import LAPTOP, Workbench


def lacking(what):
    if os.environ.get("REQUIRE_BROWSER"):
        pytest.fail(f"The browser tests need {what}.")
    pytest.skip(f"Browser tests skipped: they need {what}.")


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        lacking("chromium on the path")
    # No other host can be reached. Playwright could refuse them, but only with no cache.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = [offline, "--no-proxy-server", "--disable-quic", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="module")
def open_page(browser):
    """Opens an address, in the one tab that there is for these options.

    `page.problems` collects errors and requests to other hosts, from then on.
    """
    tabs = {}

    def new_tab(options):
        page = browser.new_page(**options)
        page.problems = problems = []
        inside = ("http://127.0.0.1:", "file:", "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(inside) or problems.append(r.url))
        page.on("pageerror", lambda e: problems.append(str(e)))
        page.on("console", lambda m: m.type == "error" and problems.append(m.text))
        page.on("response", lambda r: r.status >= 400 and problems.append(r.url))
        return page

    def opener(address, **options):
        if str(options) not in tabs:
            tabs[str(options)] = new_tab(options)
        page = tabs[str(options)]
        page.problems.clear()
        page.goto(address)
        return page

    return opener


@pytest.fixture(scope="module")
def folder():
    if not (SITE / "index.html").exists():
        lacking("the site: run make book")
    return SITE


@pytest.fixture(scope="module")
def site(folder):
    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *args):
            super().__init__(*args, directory=folder.parent)

        def do_GET(self):
            if self.path == "/favicon.ico":  # the browser's own request, not the site's
                self.send_response(204)
                self.end_headers()
            else:
                super().do_GET()

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a page may leave in the middle of a file
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{folder.name}"
        server.shutdown()


@pytest.fixture(scope="module")
def playground(folder, site):
    if not (folder / "_static" / "live").exists():
        lacking("the site's runtime: install npm, and run make book")
    return f"{site}/book/playground.html"


@pytest.fixture
def visit(browser, playground):
    """Opens an address as a new reader would: with nothing fetched, and nothing kept."""
    contexts = []

    def opener(address, **options):
        contexts.append(browser.new_context(**options or LAPTOP))
        page = contexts[-1].new_page()
        page.requested, page.errors = [], []
        page.on("request", lambda request: page.requested.append(request.url))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.goto(address)
        return Workbench(page)

    yield opener
    for context in contexts:
        context.close()


@pytest.fixture(scope="module")
def bench(open_page, playground):
    """One playground for a whole module, since Python takes seconds to start."""
    return Workbench(open_page(playground, **LAPTOP))


@pytest.fixture(scope="module")
def other():
    """A second server on this machine, which stands for another host."""

    class Listener(SimpleHTTPRequestHandler):
        def do_GET(self):
            server.heard.append(self.path)
            self.send_response(204)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Listener) as server:
        server.heard, server.address = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def miniature(tmp_path):
    return Miniature(tmp_path / "my book")
