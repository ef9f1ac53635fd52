"""Just enough WebDriver BiDi to use a page in Debian's Firefox, which Playwright cannot."""

import itertools
import json
import subprocess
import time
from contextlib import closing, contextmanager

import websocket

CONTROL, ENTER, RIGHT = "\ue009", "\ue007", "\ue014"  # WebDriver's names for keys
OFFLINE = 'user_pref("network.dns.disabled", true); user_pref("network.proxy.type", 0);'


@contextmanager
def firefox(program, profile):
    (profile / "user.js").write_text(OFFLINE, encoding="utf-8")
    command = [program, "--headless", "--remote-debugging-port=0", "--profile", profile]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if "BiDi listening on" in line)
            address = f"{line.split()[-1]}/session"
            options = {"timeout": 180, "suppress_origin": True, "http_no_proxy": ["*"]}
            with closing(websocket.create_connection(address, **options)) as socket:
                yield Tab(socket)
        finally:
            process.terminate()


class Tab:
    def __init__(self, socket):
        self.socket, self.numbers = socket, itertools.count()
        self.send("session.new", capabilities={})
        self.context = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        self.socket.send(
            json.dumps(dict(id=next(self.numbers), method=method, params=params))
        )
        answer = json.loads(self.socket.recv())
        assert answer["type"] == "success", answer
        return answer["result"]

    def goto(self, url):
        for address in ("about:blank", url):  # so that the page is loaded afresh
            self.send(
                "browsingContext.navigate",
                context=self.context,
                url=address,
                wait="complete",
            )

    def evaluate(self, expression):
        target = {"context": self.context}
        answer = self.send(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert answer["type"] == "success", answer
        return answer["result"].get("value")

    def until(self, selector, words):
        """Wait for an element to hold these words, and return all that it holds."""
        deadline = time.monotonic() + 180
        ask = f"document.querySelector({selector!r})?.textContent ?? ''"
        while words not in (text := self.evaluate(ask)):
            assert time.monotonic() < deadline, text
            time.sleep(0.1)
        return text

    def act(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self.send("input.performActions", context=self.context, actions=[source])

    def press(self, *keys):
        """All together."""
        actions = [{"type": way, "value": k} for way in ("keyDown", "keyUp") for k in keys]
        self.act("key", actions)

    def click(self, selector, words=""):
        found = f"[...document.querySelectorAll({selector!r})]"
        found += f".find(e => e.textContent.includes({words!r}))"
        self.evaluate(f"{found}.scrollIntoView({{block: 'center', behavior: 'instant'}})")
        box = json.loads(self.evaluate(f"JSON.stringify({found}.getBoundingClientRect())"))
        place = {"x": int(box["x"] + 20), "y": int(box["y"] + 10)}
        clicks = [{"type": way, "button": 0} for way in ("pointerDown", "pointerUp")]
        self.act("pointer", [{"type": "pointerMove", **place}, *clicks])
