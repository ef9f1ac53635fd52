"""A browser, and the built site served from a sub-path on this machine."""

import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from chapters import ROOT
from playwright.sync_api import sync_playwright

SITE = ROOT / "_build" / "html"


def lacking(what):
    if os.environ.get("REQUIRE_BROWSER"):
        pytest.fail(f"The browser tests need {what}.")
    pytest.skip(f"Browser tests skipped: they need {what}.")


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        lacking("chromium on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def open_page(browser):
    """Opens an address. `page.problems` collects errors and requests to other hosts."""
    contexts = []

    def opener(address, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.problems = problems = []

        def refuse(route):
            problems.append(f"outside request: {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith(("http://127.0.0.1:", "file:")), refuse)
        # The theme declares THEBE_JS_URL twice, and never uses it here.
        page.on("pageerror", lambda e: "THEBE_JS_URL" in str(e) or problems.append(str(e)))
        page.on("console", lambda m: m.type == "error" and problems.append(m.text))
        page.on("response", lambda r: r.status >= 400 and problems.append(r.url))
        page.goto(address)
        return page

    yield opener
    for context in contexts:
        context.close()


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
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{folder.name}"
        server.shutdown()
