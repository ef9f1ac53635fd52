"""The editor, its drafts and its links. None of this needs Python to start."""

import random
import re

import pytest
from playwright.sync_api import expect
from workbench import fragment, offered

# A link as the first edition made it. Every later one must open it.
FORMAT_1 = "#code=1.eJwrKMrMK9FQOt-oo5CWX5SbWKJgqKQJAFetBzk"


def holds(bench, code):
    expect(bench.editor.locator(".cm-line")).to_have_text(code.split("\n"))


def fetched_python(bench):
    return [url for url in bench.page.requested if re.search("pyodide|numpy|worker", url)]


def share(bench):
    bench.press("Share")
    expect(bench.page.locator(".live-buttons")).to_contain_text("address bar")
    return bench.page.url


def test_it_highlights_indents_and_undoes(visit, playground):
    bench = visit(playground)
    keyword = bench.editor.get_by_text("import", exact=True).first
    colour = "e => getComputedStyle(e).color"
    assert keyword.evaluate(colour) != bench.editor.evaluate(colour)
    original = bench.code
    bench.editor.press("ControlOrMeta+a")
    bench.page.keyboard.type("def f():\nreturn 1 / 2")
    for key in ("Tab", "ArrowLeft", "ArrowRight"):  # the arrows must not turn the page
        bench.page.keyboard.press(key)
    assert bench.code == "def f():\n        return 1 / 2" and bench.page.url == playground
    for _ in range(20):
        bench.page.keyboard.press("ControlOrMeta+z")
    assert bench.code == original


def test_the_keyboard_goes_through_it_and_can_leave_it(visit, playground):
    bench = visit(playground)
    bench.menu.focus()
    original, keys = bench.code, bench.page.keyboard
    keys.press("Tab")
    expect(bench.editor).to_be_focused()
    keys.press("Tab")
    expect(bench.button("Run")).to_be_focused()
    assert bench.code == original
    bench.editor.click()
    for key in ("a", "Escape", "Tab"):
        keys.press(key)
    expect(bench.button("Run")).to_be_focused()


def test_no_edit_is_lost_to_a_reload_another_example_or_another_tab(visit, playground):
    bench, examples = visit(playground), offered("playground")
    bench.write("first = 1")
    bench.menu.select_option("Chemotaxis")
    holds(bench, examples["Chemotaxis"])
    expect(bench.stored).to_be_hidden()  # since it is another model's
    bench.write("second = 2")
    other = type(bench)(bench.page.context.new_page())
    other.page.goto(playground)
    holds(other, "second = 2")
    other.write("third = 3")
    bench.page.reload()
    holds(bench, "second = 2")
    bench.menu.select_option("An invasion")
    holds(bench, "first = 1")
    bench.press("Restore original")
    holds(bench, examples["An invasion"])
    bench.press("Undo")
    holds(bench, "first = 1")
    assert fetched_python(bench) == []


def test_a_shared_link_is_copied_holds_the_code_and_does_not_run(visit, playground):
    code = 'print("ρ 🧫 </script> %20 #")\n\tx = 1'
    sender = visit(playground, permissions=["clipboard-read", "clipboard-write"])
    sender.write(code)
    link = share(sender)
    assert sender.page.evaluate("navigator.clipboard.readText()") == link
    reader = visit(link)
    holds(reader, code)
    expect(reader.notice).to_contain_text("came from a link")
    reader.page.wait_for_load_state("networkidle")
    assert fetched_python(reader) == [] and reader.page.errors == []

    sender.page.reload()
    sender.press("Restore original")
    holds(sender, offered("playground")["An invasion"])
    assert sender.page.url == playground  # since the link no longer holds what is shown


def test_a_link_takes_no_draft_and_keeps_its_own(visit, playground):
    bench = visit(playground)
    bench.write("mine = 1")
    bench.page.goto(playground + fragment("theirs = 2"))
    holds(bench, "theirs = 2")
    bench.write("theirs = 3")
    bench.page.locator("a[href='#writing-a-model']").first.dispatch_event("click")
    bench.page.wait_for_function("location.hash === '#writing-a-model' && history.state")
    bench.page.reload()
    holds(bench, "theirs = 3")
    bench.menu.select_option("An invasion")
    bench.page.reload()
    holds(bench, "mine = 1")
    bench.menu.select_option("From a link")
    holds(bench, "theirs = 3")
    bench.press("Restore original")
    holds(bench, "theirs = 2")


def test_going_back_from_a_link_closes_it(visit, playground):
    bench = visit(playground)
    original = offered("playground")["An invasion"]
    holds(bench, original)
    bench.page.goto(playground + fragment("theirs = 2"))
    holds(bench, "theirs = 2")
    bench.page.go_back()
    holds(bench, original)


@pytest.mark.parametrize("page", ["playground", "index", "limits"])
def test_a_link_of_the_first_format_opens_on_any_page(visit, playground, page):
    bench = visit(playground.replace("playground", page) + FORMAT_1)
    holds(bench, 'print("ρ, format 1")')
    assert fetched_python(bench) == []


WHOLE = fragment("print('a line that is long enough to be cut')")
NOISE = random.Random(0).randbytes(40_000).hex()


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (WHOLE[:-3], "damaged"),
        (WHOLE[:20] + "AA" + WHOLE[22:], "damaged"),
        ("#code=", "damaged"),
        ("#code=1.%3Cb%3E", "damaged"),
        (fragment(b"\xff\xfe"), "damaged"),
        (WHOLE.replace("=1.", "=2."), "newer edition"),
        (fragment(" " * 10_000_000), "too large"),
        (fragment(NOISE), "too large"),
    ],
    ids=["cut", "altered", "empty", "markup", "not text", "newer", "swells", "long"],
)
def test_a_bad_link_is_refused_and_loses_nothing(bench, playground, link, words):
    bench.page.goto(playground + "#")
    bench.write("mine = 1")
    bench.notice.evaluate("notice => notice.textContent = ''")
    bench.page.goto(playground + link)
    expect(bench.notice).to_contain_text(words)
    holds(bench, "mine = 1")
    assert bench.page.problems == []


def test_no_link_is_made_that_would_be_refused(visit, playground):
    bench = visit(playground)
    bench.write(NOISE)
    bench.press("Share")
    expect(bench.page.locator(".live-buttons")).to_contain_text("too long for a link")
    assert bench.page.url == playground


def test_it_says_so_if_the_browser_keeps_nothing(visit, playground):
    bench = visit(playground)
    bench.page.evaluate("() => { Storage.prototype.setItem = () => { throw Error() } }")
    bench.write("a = 1")
    expect(bench.notice).to_contain_text("not keeping your edits")
