"""Schematics for the models that go beyond the paper."""

import numpy as np

from .sheet import GAIN, GREY, INK, Sheet, packed

RED, GREEN = "#d6409f", "#3fae49"  # magenta stands for red, as in the chapter's figures


def resistance() -> Sheet:
    s, kinds = Sheet(6.6), [0.1, 0.25, 0, 0.95, 0.15, 0.05]
    for x, name in [(3.6, "before"), (8.3, "under the drug"), (13.2, "after")]:
        s.text(x + 0.5, 6.1, name, GREY)
    for y, name in [(4.5, "selection"), (1.6, "induction")]:
        s.text(0.7, y, name, weight="bold", rotation=90)
        places = [(k % 3 * 0.9 - 0.9, k // 3 * 0.9 - 0.45) for k in range(6)]
        for (across, up), kind in zip(places, kinds, strict=True):
            first = kind if name == "selection" else min(kind, 0.2)
            s.cell(4.1 + across, y + up, first, 0.38)
            s.cell(8.8 + across, y + up, kind if name == "selection" else first + 0.4, 0.38)
            s.cell(13.7 + across, y + up, 0.95, 0.38)
            if name == "selection" and kind < 0.5:
                s.cross(8.8 + across, y + up)
        s.arrow((5.8, y), (7.1, y), GAIN)
        s.arrow((10.5, y), (12, y), GAIN)
    return s


def hypoxia() -> Sheet:
    s = Sheet(7.4)
    for x, y in packed(-3.5, 3.5, -3.5, 3.5, 0.5):
        if (radius := np.hypot(x, y)) < 3.1:
            s.cell(4.4 + x, 3.7 + y, 0.85 - 0.085 * radius**2, 0.24)
    for angle in np.radians([140, 180, 220]):
        outside, inside = (np.array([np.cos(angle), np.sin(angle)]) * r for r in (4.2, 3.3))
        s.arrow(tuple(outside + (4.4, 3.7)), tuple(inside + (4.4, 3.7)), GAIN, lw=2.4)
    for y, end, words in [
        (5.9, (6.5, 5.4), "rim: much oxygen and drug;\ncells divide fast (low $y$)"),
        (3.3, (4.6, 3.7), "core: little of either;\ncells live slowly (high $y$)"),
    ]:
        s.text(8.9, y, words, ha="left")
        s.arrow((8.7, y), end, INK)
    s.text(8.9, 1, "both diffuse in from outside", GAIN, ha="left")
    return s


def cycle() -> Sheet:
    s = Sheet(5.4)
    for x, colour, words in [(2, RED, "red: grows"), (8, GREEN, "green: copies its DNA")]:
        s.cell(x, 3.2, colour, 0.6 if colour == RED else 0.8)
        s.text(x, 4.7, words)
    s.arrow((2.9, 3.2), (6.9, 3.2), GAIN)
    s.maths(4.9, 3.7, "k_1 f_1", GAIN)
    s.arrow((9.1, 3.2), (12.9, 3.2), GAIN)
    s.maths(11, 3.7, "k_2 f_2", GAIN)
    s.cell(13.7, 3.2, RED, 0.5)
    s.cell(14.7, 3.2, RED, 0.5)
    s.text(14, 4.7, "two daughters")
    s.arrow((14, 2.4), (2.3, 2.4), GREY, bend=-0.22)
    s.text(8, 0.55, "each starts again", GREY)
    return s


DRAWINGS = [resistance, hypoxia, cycle]
