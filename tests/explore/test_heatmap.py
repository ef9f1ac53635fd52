"""Phenotype in colour, read back from the picture with Pillow."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

import phenocore as pc
from phenocore.explore import Explorer, Heatmap, svg
from phenocore.explore.panel import panels

pytestmark = pytest.mark.filterwarnings("error")


def pixels(heatmap, frame=0):
    """Red, green, blue and opacity, indexed [across, up]."""
    html = svg.draw(panels(heatmap)).html(frame)
    (data,) = re.findall(r'href="data:image/png;base64,(.*?)"', html)
    picture = Image.open(io.BytesIO(base64.b64decode(data))).convert("RGBA")
    return np.asarray(picture)[::-1].swapaxes(0, 1) / 255


def shade(value):
    return pytest.approx(colormaps["viridis"](float(value)), abs=0.02)


def test_x_runs_across_and_y_runs_up():
    found = pixels(Heatmap([0, 1], [0, 1], [[0, 1], [2, 4]]))
    assert found[0, 0] == shade(0) and found[0, -1] == shade(0.25)
    assert found[-1, 0] == shade(0.5) and found[-1, -1] == shade(1)


def test_uneven_boxes_meet_half_way_between_their_centres():
    row = pixels(Heatmap([0, 1, 10], [0], [[0], [1], [2]]))[:, 0]
    changes = 1 + np.flatnonzero(np.diff(row, axis=0).any(axis=1))
    assert 10 * changes / len(row) == pytest.approx([0.5, 5.5], abs=10 / len(row))


@pytest.mark.parametrize("place", [0, 1, 2501, 4998, 4999])
def test_a_peak_narrower_than_a_pixel_is_shown(place):
    x = np.arange(5000)
    row = pixels(Heatmap(x, [0], (x == place)[:, None]))[:, 0]
    assert row[:, 0].argmax() / len(row) == pytest.approx(place / 5000, abs=2 / len(row))
    assert row[row[:, 0].argmax()] == shade(1)


def test_one_scale_serves_every_time_and_the_key_gives_its_ends():
    film = Heatmap([0], [0], [[[-2]], [[3]], [[8]]], t=[0, 1, 2], title="<n>")
    assert [pixels(film, k)[9, 9] for k in range(3)] == [shade(0), shade(0.5), shade(1)]
    words = re.sub("<.*?>", "", svg.draw([film]).html(0))
    assert re.match("&lt;n&gt; +-2 █+ 8 ", words)


def test_round_off_makes_no_pattern_but_a_faint_one_has_a_key_that_tells():
    assert np.ptp(pixels(Heatmap([0, 1], [0], [[1], [1 + 4e-16]])), axis=(0, 1)).max() == 0
    html = svg.draw([Heatmap([0, 1], [0], [[1000.001], [1000.004]])]).html(0)
    assert re.search("1000.001 █+ 1000.004", re.sub("<.*?>", "", html))


def test_the_vertical_axis_is_that_of_y():
    html = svg.draw([Heatmap([0, 1], [-4, 0, 4], np.ones((2, 3)))]).html(0)
    assert re.findall('"end">(.*?)<', html) == ["-4", "-2", "0", "2", "4"]


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_what_is_not_finite_leaves_a_gap(gap):
    found = pixels(Heatmap([0, 1], [0], [[gap], [1]]))
    assert (found[0, 0, 3], found[-1, 0, 3]) == (0, 1)


@pytest.mark.parametrize(
    ("x", "values", "t", "message"),
    [
        ([0, 1, 2], np.ones((2, 3)), None, r"values has shape \(2, 3\)"),
        ([0, 1, 2], np.ones((4, 3, 2)), None, "needs t"),
        ([0, 1, 2], np.ones((4, 3, 2)), [0, 1], "values has shape"),
        ([2, 1, 0], np.ones((3, 2)), None, "increase"),
        ([0, 1, np.nan], np.ones((3, 2)), None, "increase"),
        ([[0, 1, 2]], np.ones((3, 2)), None, "increase"),
        ([], np.ones((0, 2)), None, "increase"),
    ],
)
def test_bad_input_is_named(x, values, t, message):
    with pytest.raises(ValueError, match=message):
        Heatmap(x, [0, 1], values, t=t)


def test_stored_and_live_explorers_draw_it_beside_a_solution():
    run = pc.solve(pc.examples.go_or_grow(), [0, 1])
    both = [run, Heatmap(run.x, run.y, run.n, t=run.t)]
    explorer = Explorer(lambda a: both, {"a": [1]})
    picture = explorer.widget().children[-1].value
    assert picture.count("<image") == 1 and picture in explorer.to_html()


def test_a_solution_on_one_site_is_drawn_against_y_and_its_totals_against_time():
    model = pc.Model(growth=lambda y, rho, e: y, fields={"drug": pc.Field(reaction=3)})
    problem = pc.Problem(model, pc.Grid((0, 1), dx=1, dy=0.25), n0=1, e0=0.5)
    run = pc.solve(problem, [0, 1], rtol=1e-6)
    mix, *others = panels(run, {"y": "grip", "e": "gel"})
    assert mix.xlabel == "grip, y" and list(mix.x) == [0.125, 0.375, 0.625, 0.875]
    assert mix.curves["cells"][-1] == pytest.approx(np.exp(mix.x), rel=1e-4)
    last = {k: v[-1] for panel in others for k, v in panel.curves.items()}
    expected = {"all cells": np.exp(mix.x).mean(), "gel": 0.5, "drug": 3}
    assert last == pytest.approx(expected, rel=1e-4)
    assert all(list(panel.x) == [0, 1] for panel in others)
