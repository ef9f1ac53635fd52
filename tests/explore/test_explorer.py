import re
import sys

import ipywidgets
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

import phenocore as pc
from phenocore.explore import Explorer, Panel, svg
from phenocore.explore.panel import panels


def test_a_live_explorer_recomputes_for_parameters_and_survives_errors():
    calls = []

    def line(slope):
        calls.append(slope)
        return Panel([0, 1], {"a": [[0, 0], [0, 1 / slope]]}, t=[0, 5], ylim=(0, 1))

    slider, row, picture = (
        Explorer(line, {"slope": [0, 1, 2]}, start={"slope": 1}).widget().children
    )
    assert not slider.continuous_update
    first = picture.value
    row.children[0].value = 0
    assert picture.value != first and calls == [1]
    slider.index = 0
    assert "ZeroDivisionError" in picture.value
    slider.index, row.children[0].value = 1, 1
    assert picture.value == first


def test_a_live_explorer_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    explorer = Explorer(lambda a: Panel([0, 1], {"a": [0, a]}), {"a": [1, 2]})
    with pytest.raises(ModuleNotFoundError, match="pip install ipywidgets"):
        explorer.widget()
    assert "text/html" in explorer._repr_mimebundle_()


def test_only_one_form_is_shown(monkeypatch):
    explorer = Explorer(lambda a: Panel([0, 1], {"a": [0, a]}), {"a": [1, 2]})
    assert set(explorer._repr_mimebundle_()) == {
        "text/plain",
        "application/vnd.jupyter.widget-view+json",
    }
    monkeypatch.setenv("PHENOCORE_STATIC", "1")
    assert set(explorer._repr_mimebundle_()) == {"text/plain", "text/html"}


def test_a_live_explorer_needs_no_display_method_that_ipywidgets_7_lacks(monkeypatch):
    monkeypatch.delattr(ipywidgets.Widget, "_repr_mimebundle_")
    explorer = Explorer(lambda a: Panel([0, 1], {"a": [0, a]}), {"a": [1, 2]})
    view = explorer._repr_mimebundle_()["application/vnd.jupyter.widget-view+json"]
    box = ipywidgets.widget_serialization["from_json"](
        f"IPY_MODEL_{view['model_id']}", None
    )
    assert view["version_major"] == 2 and "<svg" in box.children[-1].value


def test_curves_land_where_the_axes_say():
    x, y = np.array([2.0, 3, 4, 6]), np.array([0, np.nan, 10, 5])
    html = svg.draw(panels(Panel(x, {"a": y}, ylim=(0, 10)))).html(0)
    width, height = svg.RIGHT - svg.LEFT, svg.BOTTOM - svg.TOP
    middle = svg.LEFT + width // 2
    assert (
        f"M{svg.LEFT} {svg.BOTTOM}h0M{middle} {svg.TOP}l{width // 2} {height // 2}" in html
    )
    assert re.search(rf'<text x="{middle}"[^>]*>4</text>', html)


def test_a_solution_is_drawn_from_purple_at_the_bottom_to_yellow_at_the_top():
    level = pc.Problem(pc.Model(), pc.Grid((0, 2), dx=1, dy=0.1), n0=1)
    html = svg.draw(panels(pc.solve(level, 0))).html(0)
    bands = re.findall(r'<path fill="(#\w+)" d="M\d+ (\d+)', html)
    upwards = [colour for colour, top in sorted(bands, key=lambda band: -int(band[1]))]
    assert upwards == [to_hex(shade) for shade in colormaps["viridis"](level.grid.y)]


def test_the_shades_are_those_of_viridis_to_two_parts_in_a_hundred():
    places = np.linspace(0, 1, 256)
    found = np.array([to_rgb(svg._viridis(place)) for place in places])
    assert found == pytest.approx(colormaps["viridis"](places)[:, :3], abs=0.02)


def test_ticks_are_those_of_matplotlib():
    rng, locator = np.random.default_rng(1), MaxNLocator(5, steps=[1, 2, 5, 10])
    for scale in 10 ** rng.uniform(-9, 9, 300):
        low, high = scale * np.sort(rng.normal(size=2))
        expected = [t for t in locator.tick_values(low, high) if low <= t <= high]
        assert svg._ticks(low, high) / scale == pytest.approx(np.divide(expected, scale))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "ylim", "labels"),
    [
        ([0, 0], None, "0 0.5 1"),
        ([3, 3], None, "3 4 5 6"),
        ([0, 0], (-0.3, 0.3), "-0.2 0 0.2"),
        ([0, 0], (0, 0.3), "0 0.1 0.2 0.3"),
        ([0, 0], (-1e-20, 1), "0 0.2 0.4 0.6 0.8 1"),
        ([0, 1e300], None, "0 5e+299 1e+300"),
        ([0, 1e-290], None, "0 5e-291 1e-290"),
        ([0, 5e-324], None, "0"),
        ([1, 1 + 2e-16], None, "1 1.5 2"),
        ([1, 1], (1, 1 + 2e-16), "1"),
        ([1e6, 1e6 + 40], None, "1e+06 1.00001e+06 1.00002e+06 1.00003e+06 1.00004e+06"),
        ([0, 1], (1, 0), "1"),
    ],
)
def test_the_ticks_of_awkward_ranges(values, ylim, labels):
    html = svg.draw([Panel([0, 1], {"a": values}, ylim=ylim)]).html(0)
    assert re.findall('"end">(.*?)<', html) == labels.split()


@pytest.mark.parametrize("span", [1e-3, 1e-9, 1e-13, 1e-15, 2.3e-16])
@pytest.mark.parametrize("offset", [1, -7e9, 1e100])
def test_a_tiny_span_keeps_its_ticks_few_and_on_the_axis(offset, span):
    low, high = offset, offset + abs(offset) * span
    places = (np.array(svg._ticks(low, high)) - low) / (high - low)
    pixels = np.rint(places * (svg.BOTTOM - svg.TOP))
    assert 1 <= len(set(pixels)) == len(pixels) <= 6
    assert pixels.min() >= 0 and pixels.max() <= svg.BOTTOM - svg.TOP


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Explorer(print, {"a": [1]}, start={"a": 2}), "start"),
        (lambda: Explorer(print, {"a": [1]}, labels={"b": "B"}), "labels"),
        (lambda: Explorer(lambda a: a, {"a": [1]}).to_html(), "must return a Solution"),
        (lambda: Panel([0, 1], {"a": [1, 2, 3]}), "has shape"),
    ],
)
def test_bad_definitions_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_each_field_gets_a_panel():
    model = pc.Model(fields={"drug": pc.Field(reaction=3)})
    run = pc.solve(pc.Problem(model, pc.Grid((0, 2), dx=1, dy=1), 1), [1, 2])
    _, drug = panels(run)
    assert drug.ylabel == "drug" and drug.curves["drug"][:, 0] == pytest.approx([3, 6])


def film(a):
    return Panel([0, 1], {"a": [[0, 0], [0, a], [0, 2 * a]]}, t=[0, 5, 10])


@pytest.mark.parametrize(("start", "frame"), [({}, 2), ({"t": 6}, 1), ({"t": -1}, 0)])
def test_both_forms_open_at_the_nearest_time(start, frame):
    explorer = Explorer(film, {"a": [1, 2]}, start=start)
    picture = svg.draw([film(1)]).html(frame)
    assert f"<div data-picture>{picture}</div>" in explorer.to_html()
    assert explorer.widget().children[-1].value == picture


def test_a_control_named_t_keeps_its_start():
    explorer = Explorer(lambda t: film(t), {"t": [1, 5]}, start={"t": 5})
    assert explorer.widget().children[-1].value == svg.draw([film(5)]).html(2)


def test_the_legend_of_a_solution_takes_names():
    level = pc.solve(pc.Problem(pc.Model(), pc.Grid((0, 2), dx=1, dy=0.5), 1, 1), 0)
    html = Explorer(
        lambda a: level, {"a": [1]}, labels={"y": "<grip", "e": "gel"}
    ).to_html()
    assert "&lt;grip 0" in html and " gel<" in html and " environment" not in html


def test_ticks_are_written_out_and_tell_close_values_apart():
    for low, high, tick in [(0, 6500, "4000"), (1, 1.004, "1.002")]:
        assert f">{tick}</text>" in svg.draw([Panel([0, 1], {"a": [low, high]})]).html(0)


def test_edges_are_ruled_and_widen_the_axis():
    html = svg.draw([Panel([0.5, 1.5], {"a": [0, 1]}, edges=[0, 1, 2])]).html(0)
    for place in (svg.LEFT, (svg.LEFT + svg.RIGHT) // 2, svg.RIGHT):
        assert f'M{place} {svg.TOP}V{svg.BOTTOM}" stroke="#888"' in html


def test_a_curve_keeps_the_colour_that_it_is_given():
    html = svg.draw([Panel([0, 1], {"a": [0, 1], "b": [1, 0]}, colours={"a": "red"})]).html(
        0
    )
    assert 'stroke="red"' in html and f'stroke="{svg.COLOURS[1]}"' in html


def test_late_times_are_told_apart():
    late = Panel([0, 1], {"a": [[0, 0], [0, 1]]}, t=[1e9, 1e9 + 0.5])
    assert svg.draw([late]).times == ["1000000000", "1000000000.5"]


def test_the_clock_gives_the_times_of_all_the_panels():
    later = Panel([0, 1], {"a": np.ones((3, 2))}, t=[0, 50, 100])
    assert svg.draw([film(1), film(2), later]).times == ["0 / 0", "5 / 50", "10 / 100"]


def test_a_curve_of_one_point_is_a_dot():
    assert 'stroke-width="18"' in svg.draw([Panel([5], {"a": [1]})]).html(0)
