"""The editor on the site, used as a reader uses it: by the names of its controls."""

import base64
import json
import zlib

from built import built_page
from playwright.sync_api import expect

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "is_mobile": True}
PATIENT = {"timeout": 180_000}
LINE = "from phenocore.explore import *\nPanel([0, 1], {'a': [0, 1]})"  # a quick picture


def offered(name):
    """The programs that a built page holds, by title."""
    settings = json.loads(built_page(name).select_one(".live script").string)
    return {program["name"]: program["code"] for program in settings["programs"]}


def fragment(code):
    """Format 1, written from its description and with another library."""
    packed = zlib.compress(code.encode() if isinstance(code, str) else code)
    return "#code=1." + base64.urlsafe_b64encode(packed).decode().rstrip("=")


def outlines(picture):
    """All that is drawn inside the axes."""
    return picture.locator("svg svg > *").evaluate_all(
        "all => all.map(e => e.getAttribute('d') ?? e.getAttribute('href'))"
    )


class Workbench:
    def __init__(self, page):
        self.page = page
        self.editor = page.get_by_role("textbox", name="Code", exact=True)
        self.menu = page.get_by_role("combobox", name="Example", exact=True)
        self.output = page.get_by_role("region", name="Output", exact=True)
        self.picture = self.output.locator(".live-picture")
        self.error = self.output.get_by_role("alert")
        self.notice = page.locator(".live-notice")
        self.stored = page.locator(".phenocore-explorer")

    @property
    def code(self):
        """Only for a short program: the editor leaves out lines that are far from view."""
        return "\n".join(self.editor.locator(".cm-line").all_text_contents())

    def button(self, name):
        return self.page.locator(".live").get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def write(self, code):
        self.editor.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(code)

    def start(self, code=None):
        if code is not None:
            self.write(code)
        self.press("Run")

    def wait(self):
        expect(self.output).to_have_attribute("aria-busy", "false", **PATIENT)
        return self.output.inner_text()

    def run(self, code=None):
        self.start(code)
        return self.wait()

    def move(self, control):
        """One step, and then wait for the answer."""
        slides = control.evaluate("c => c.type === 'range'")
        keys = ("ArrowRight", "ArrowLeft") if slides else ("ArrowDown", "ArrowUp")
        control.press(keys[control.input_value() != "0"])
        return self.wait()


def ways_out(address):
    """Code that asks for `address` in each way that a worker has."""
    return f"""import js
there = {address!r}
def request():
    asking = js.XMLHttpRequest.new()
    asking.open("GET", there + "/request", False)
    asking.send()
inner = f"data:text/javascript,fetch('{{there}}/inner');import('{{there}}/module')"
for way in [
    request,
    lambda: js.WorkerGlobalScope.prototype.fetch.call(js.self, there + "/fetch"),
    lambda: js.WebSocket.new(there.replace("http", "ws") + "/socket"),
    lambda: js.EventSource.new(there + "/events"),
    lambda: js.FontFace.new("a", f"url({{there}}/font)").load(),
    lambda: js.Worker.new(there + "/worker"),
    lambda: js.Worker.new(inner),
]:
    try:
        way()
    except Exception:
        pass
print("origin", js.origin, "and tried them all")"""
