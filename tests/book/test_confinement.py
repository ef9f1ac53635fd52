"""Code from a stranger can reach no server, and can change nothing outside its picture."""

import json

from playwright.sync_api import expect
from workbench import LINE, PATIENT, ways_out


def heard(bench, other):
    """All that has reached the server. The page's own request shows that it listens."""
    bench.page.wait_for_timeout(500)
    bench.page.evaluate("address => fetch(address).then(() => 1)", f"{other.address}/page")
    assert "/page" in other.heard
    return set(other.heard) - {"/page"}


def test_code_reaches_no_server_and_none_of_the_sites_storage(bench, other):
    shown = bench.run(ways_out(other.address))
    assert "origin null" in shown and "tried them all" in shown
    assert heard(bench, other) == set()


def test_all_that_is_printed_or_labelled_stays_text(bench, other):
    odd = f"<img id=odd src={other.address}/label>"
    code = f"""from phenocore.explore import *
odd = {odd!r}
print(odd)
__import__("warnings").warn(odd)
def show(a):
    hidden = {{odd: "red;position:fixed;background:url({other.address}/colour)"}}
    return Panel([0, 1], {{a: [0, 1]}}, title=a, xlabel=a, ylabel=a, colours=hidden)
Explorer(show, {{"a": [odd]}}, labels={{"a": odd}})"""
    bench.run(code)
    assert bench.output.text_content().count(odd) == 8
    assert odd in bench.run(f"raise ValueError({odd!r})")
    assert bench.page.locator("#odd").count() == 0 and heard(bench, other) == set()


def test_a_forged_picture_keeps_only_what_draws(bench, other):
    there = other.address
    markup = f"""<b>kept</b><style>body {{display: none}}</style><iframe src={there}/1>
    </iframe><img src={there}/2 onerror="document.title='lost'"><a href={there}/3>a</a>
    <div id=odd class=bd-sidebar style="position:fixed;background:url({there}/4)"></div>
    <form action={there}/5><input name=body></form><svg onload="document.title='lost'">
    <image href={there}/6 /><image xlink:href={there}/7 /><use href={there}/8#a />
    <path d="M0 0h9v9" fill="url({there}/9#a)" stroke="var(--a, url({there}/10#a))"
    style="filter:url({there}/11#a)"/><script>document.title='lost'</script></svg>"""
    drawing = {"parts": [markup], "paths": [[]], "times": [""], "opening": 0}
    code = "from channel import send\nsend('controls', controls=[])\n"
    bench.run(code + f"send('drawing', **{json.dumps(drawing)})")
    left = bench.picture.inner_html()
    assert "<b>kept</b>" in left and 'd="M0 0h9v9"' in left
    assert not [w for w in (there, "fixed", "odd", "sidebar", "lost", "none") if w in left]
    assert bench.page.title() != "lost" and heard(bench, other) == set()


def test_a_flood_of_forged_messages_ends_python_and_not_the_page(bench):
    bench.start('import js\nwhile True:\n    js.postMessage(\'{"kind": "other"}\')')
    expect(bench.error).to_contain_text("too large", **PATIENT)
    assert "Done" in bench.run(LINE)
