"""Schematics for the models that go beyond the paper."""

import numpy as np

from .sheet import GAIN, GREY, INK, LOSS, PALE, Sheet, packed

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


def release() -> Sheet:
    s, places, every = Sheet(7.4), packed(-1.3, 1.4, -1, 1.1, 0.68), range(16)
    rows = [  # at three times, the places of the sensitive cells and of the resistant ones
        (5.4, "highest dose", [(every, [9]), ([], [9]), ([], every)]),
        (1.8, "containment", [(every, [9]), (range(12), [9]), (every, [9, 10])]),
    ]
    for y, name, stages in rows:
        s.text(0.7, y, name, weight="bold", rotation=90)
        for x, (sensitive, spared) in zip([3.6, 8.6, 13.6], stages, strict=True):
            s.box(x, y - 0.1, 3.5, 2.9, "white")
            for k, (across, up) in enumerate(places):
                if k in spared or k in sensitive:
                    s.cell(x + across + 0.1, y + up, 0.95 if k in spared else 0.1)
        s.arrow((5.5, y), (6.7, y), LOSS, lw=4 if name == "highest dose" else 1.2)
        s.text(6.1, y + 0.6, "drug", LOSS)
        s.arrow((10.5, y), (11.7, y), GAIN)
        s.text(11.1, y + 0.6, "time", GAIN)
    return s


def square_lattice() -> Sheet:
    s = Sheet(7.6)
    for i in range(3):
        for j in range(3):
            s.box(
                2.6 + 2.1 * i,
                1.9 + 2.1 * j,
                2.1,
                2.1,
                PALE if i == j == 1 else "white",
            )
    s.wall(1.55, 0.85, 7.15)
    s.cell(4.7, 4, radius=0.36)
    for across, up in [(1, 0), (-1, 0), (0, 1), (0, -1)]:
        s.arrow((4.7 + 0.5 * across, 4 + 0.5 * up), (4.7 + 2 * across, 4 + 2 * up), GAIN)
    s.maths(4.7, 0.4, "x_1")
    s.maths(0.65, 4, "x_2")
    s.line([7.85, 10.6], [5.05, 7.1], ls=":")
    s.line([7.85, 10.6], [2.95, 0.9], ls=":")
    for k in range(5):
        s.box(11.7, 1.52 + 1.24 * k, 2.2, 1.24, "white")
        for place in range([1, 2, 3, 1, 0][k]):
            s.cell(11.1 + 0.6 * place, 1.52 + 1.24 * k, k / 4, 0.27)
    s.maths(11.7, 0.4, "y")
    s.text(14.4, 4, "each site\nhas its own\nbins of\nphenotype")
    return s


def traits() -> Sheet:
    s, rng = Sheet(7), np.random.default_rng(2)
    s.title(3.9, 6.5, "two traits")
    s.arrow((1.2, 1.2), (7, 1.2))
    s.arrow((1.2, 1.2), (1.2, 5.9))
    s.maths(6.8, 0.65, "y_1")
    s.maths(0.65, 5.6, "y_2")
    for along, across in rng.normal(size=(45, 2)):
        s.cell(
            3.3 + 0.55 * along + 0.2 * across, 3.9 - 0.5 * along + 0.2 * across, 0.5, 0.13
        )
    s.arrow((3.3, 3.9), (6, 3.9), LOSS, lw=2.4)
    s.text(5.7, 4.5, "selection", LOSS)
    s.arrow((3.3, 3.9), (5.5, 2.2), GAIN, lw=2.4)
    s.text(5.9, 1.75, "response", GAIN)

    s.title(12, 6.5, "two populations")
    y = np.linspace(8.6, 15.4, 100)
    for floor, centre, name, colour in [
        (3.9, 12.6, "tumour", LOSS),
        (1.2, 11.3, "T cells", GAIN),
    ]:
        s.hill(y, floor, 1.7 * np.exp(-((y - centre) ** 2) / 0.7))
        s.line([8.6, 15.4], [floor, floor], INK)
        s.text(9.4, floor + 1.3, name)
        s.arrow((centre + 0.9, floor + 1), (centre + 2.4, floor + 1), colour, lw=2.4)
    s.text(14.3, 5.45, "flees", LOSS)
    s.text(13.1, 2.75, "chase", GAIN)
    s.text(12, 0.65, "antigen, $y$")
    return s


DRAWINGS = [resistance, hypoxia, cycle, release, square_lattice, traits]
