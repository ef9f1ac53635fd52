"""Panels as SVG text, much lighter than the same frames as images."""

from dataclasses import dataclass
from html import escape
from math import ceil, inf, log10, ulp
from typing import Any

import numpy as np

from .._support.checks import Array, when
from .panel import Heatmap, Panel, Stack
from .raster import VIRIDIS, image

LEFT, RIGHT, TOP, BOTTOM = 120, 770, 20, 420  # the axes, in a picture of 800 by 510
RIM = 10  # drawn beyond the axes, so that a dot on one is whole
ROUND_OFF = 1e-12  # a relative spread that is no more than this is drawn as level
COLOURS = ("#1f77b4", "#e06c00", "#1b9e77", "#cc5599", "#8c6bb1", "#888888")


@dataclass(frozen=True)
class Drawing:
    """HTML for each time, kept as fixed `parts` with a frame's `paths` between them."""

    parts: list[str]
    paths: list[list[str]]
    times: list[str]
    opening: int  # the frame to show first

    def html(self, frame: int) -> str:
        paths = [*self.paths[frame], ""]
        return "".join(part + path for part, path in zip(self.parts, paths, strict=True))


def draw(panels: list, first: float | None = None) -> Drawing:
    """Lay the panels side by side, or one above another on a narrow screen.

    They open at the time nearest to `first`, or else at their last. If their times
    differ, the clock gives each.
    """
    timed = [np.atleast_1d(panel.t) for panel in panels if panel.t is not None]
    clocks = dict.fromkeys(tuple(when(time, 4) for time in t) for t in timed)
    times = [" / ".join(now) for now in zip(*clocks, strict=True)] or [""]
    opening = len(times) - 1
    if timed and first is not None:
        opening = int(np.abs(timed[0] - first).argmin())
    parts, paths = ['<div style="display:flex;flex-wrap:wrap;gap:8px">'], []
    for panel in panels:
        before, frames = _panel(panel, len(times))
        parts[-1] += before
        parts.append("</svg></svg></div>")
        paths.append(frames)
    parts[-1] += "</div>"
    by_time = [list(frame) for frame in zip(*paths, strict=True)]
    return Drawing(parts, by_time, times, opening)


def _panel(panel: Panel | Heatmap, count: int) -> tuple[str, list[str]]:
    if isinstance(panel, Heatmap):
        return _heatmap(panel, count)
    x = np.asarray(panel.x, float)
    curves = {
        label: np.broadcast_to(values, (count, x.size))
        for label, values in panel.curves.items()
    }
    everything = np.array(list(curves.values()))
    low, high = _range(everything[np.isfinite(everything)])
    margin = 0.05 * (high - low)
    xlim = _range(np.append(x, list(panel.edges)))
    ylim = panel.ylim or (low - margin * (low != 0), high + margin)
    if isinstance(panel, Stack) and not panel.ylim:
        ylim = (0, ylim[1])

    def across(values: Array) -> Array:
        return LEFT + (RIGHT - LEFT) * (values - xlim[0]) / (xlim[1] - xlim[0])

    def down(values: Array) -> Array:
        heights = np.clip((values - ylim[0]) / (ylim[1] - ylim[0]), -10, 10)
        return BOTTOM - (BOTTOM - TOP) * heights

    axes = f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="currentColor"/>'
    for edge in across(np.array(list(panel.edges))):
        axes += f'<path d="M{edge:.0f} {TOP}V{BOTTOM}" stroke="#888" stroke-width="2"/>'
    for tick in _ticks(*xlim):
        axes += _text(across(tick), BOTTOM + 34, f"{tick:g}")
        axes += f'<path d="M{across(tick):.0f} {BOTTOM}v8" stroke="currentColor"/>'
    for tick in _ticks(*ylim):
        axes += _text(LEFT - 12, down(tick) + 9, f"{tick:g}", 'text-anchor="end"')
        shade = "#8884" if tick else "#888"
        axes += f'<path d="M{LEFT} {down(tick):.0f}H{RIGHT}" stroke="{shade}"/>'
    axes += _text((LEFT + RIGHT) / 2, BOTTOM + 76, panel.xlabel)
    axes += _text(-(TOP + BOTTOM) / 2, 26, panel.ylabel, 'transform="rotate(-90)"')

    styles, key = _styles(panel)
    frames = [
        "".join(
            f'<path {style} d="{_path(across(x), down(curves[label][k]), kind)}"/>'
            for label, (kind, style) in styles.items()
        )
        for k in range(count)
    ]
    box = f"{LEFT - RIM} {TOP - RIM} {RIGHT - LEFT + 2 * RIM} {BOTTOM - TOP + 2 * RIM}"
    clip = 'x="{}" y="{}" width="{}" height="{}"'.format(*box.split())
    described = escape(f"{panel.title or 'Graph'}: {panel.ylabel} against {panel.xlabel}")
    title = f'<b style="margin-right:1em">{escape(panel.title)}</b> ' * bool(panel.title)
    before = (
        '<div style="flex:1 1 280px;min-width:0;max-width:560px;font-size:14px;'
        f'line-height:1.4"><div style="min-height:1.6em">{title}{key}'
        f'</div><svg viewBox="0 0 800 510" role="img" aria-label="{described}" '
        'style="width:100%" font-size="27" text-anchor="middle" fill="currentColor">'
        f'{axes}<svg {clip} viewBox="{box}" fill="none" stroke-width="4" '
        'stroke-linecap="round" stroke-linejoin="round">'
    )
    return before, frames


def _heatmap(panel: Any, count: int) -> tuple[str, list[str]]:
    """An image for each time, on the axes and under the key of a stack with no cells."""
    x, y, values = panel.x, panel.y, panel.values
    low, high = _range(values[np.isfinite(values)])
    words = {"xlabel": panel.xlabel, "ylabel": panel.ylabel, "title": panel.title}
    empty = Stack(x, {"": np.nan * x}, (low, high), ylim=_range(y), **words)
    shades, axes = (values - low) / (high - low), [(x, _range(x)), (y, _range(y))]
    return _panel(empty, 1)[0], [
        f'<image x="{LEFT}" y="{TOP}" width="{RIGHT - LEFT}" height="{BOTTOM - TOP}" '
        f'preserveAspectRatio="none" href="{image(frame, *axes)}"/>'
        for frame in np.broadcast_to(shades, (count, x.size, y.size))
    ]


def _styles(panel: Panel) -> tuple[dict[str, tuple[str, str]], str]:
    """Each curve's kind and attributes, in drawing order, and the key to them."""

    def tint(mark: str, colour: str) -> str:
        return f'<span style="color:{colour}">{mark}</span>'

    def entry(content: str) -> str:
        return f'<span style="display:inline-block;margin-right:1em">{content}</span> '

    styles, key = {}, ""
    if isinstance(panel, Stack):
        shades = list(map(_viridis, panel.shades))
        # The tallest band is drawn first. Any environment follows them, with no shade.
        for label, shade in reversed(list(zip(panel.curves, shades, strict=False))):
            styles[label] = ("area", f'fill="{shade}"')
        ramp = "".join(tint("█", shade) for shade in shades)
        (low, high), (trait, around) = panel.y_range, map(escape, panel.names)
        digits = 13 if f"{low:g}" == f"{high:g}" else 6
        key = entry(f"{trait} {low:.{digits}g} {ramp} {high:.{digits}g}")
        if "environment" in panel.curves:
            styles["environment"] = ("line", 'stroke="#888" stroke-dasharray="12 10"')
            key += entry(tint("- -", "#888") + f" {around}")
        return styles, key
    size = np.clip(550 / np.size(panel.x), 11, 18)  # fewer dots have room to be larger
    for k, label in enumerate(panel.curves):
        colour = escape(panel.colours.get(label, COLOURS[k % len(COLOURS)]))
        dotted = label in panel.dots or np.size(panel.x) == 1
        width = f' stroke-width="{size:.0f}"' * dotted
        styles[label] = ("dots" if dotted else "line", f'stroke="{colour}"{width}')
        key += entry(tint("●" if dotted else "━", colour) + " " + escape(str(label)))
    return styles, key


def _viridis(shade: float) -> str:
    """The colour at this place, from 0 to 1."""
    rgb = (round(np.interp(20 * shade, range(21), [*VIRIDIS[k::3]])) for k in range(3))
    return f"#{bytes(rgb).hex()}"


def _path(x: Array, y: Array, kind: str) -> str:
    """Path data in whole units, without the points inside level stretches."""
    pieces = []
    for run in np.split(np.arange(x.size), np.flatnonzero(np.isnan(y))):
        points = np.rint([x[run], y[run]]).T[~np.isnan(y[run])].astype(int)
        if kind == "dots" or (len(points) == 1 and kind == "line"):
            pieces += [f"M{a} {b}h0" for a, b in points]
        elif len(points):
            level = np.diff(points[:, 1]) == 0
            points = points[~(np.append(level, False) & np.append(False, level))]
            moves = " ".join(map(str, np.diff(points, axis=0).ravel())).replace(" -", "-")
            closing = f"V{BOTTOM}H{points[0, 0]}z" * (kind == "area")
            pieces.append(f"M{points[0, 0]} {points[0, 1]}l{moves or '0 0'}{closing}")
    return "".join(pieces)


def _range(values: Array) -> tuple[float, float]:
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if 0 < low < 0.02 * high:
        low = 0
    level = high - low <= ROUND_OFF * abs(low)
    return low, (low + (abs(low) or 1) if level else high)


def _ticks(low: float, high: float) -> Array | list:
    """At most six, in steps of 1, 2 or 5 times a power of ten."""
    if not 100 * ulp(low) < high - low < inf:  # as when a constant varies by round-off
        return [low]
    step = min(k * 10.0 ** ceil(log10((high - low) / 5 / k)) for k in (1, 2, 5))
    return step * np.arange(ceil(low / step - 1e-9), high / step + 1e-9)  # even at an end


def _text(x: float | Array, y: float | Array, text: str, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {extra}>{escape(text)}</text>'
