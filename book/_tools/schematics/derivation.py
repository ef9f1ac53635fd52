"""Schematics for the chapters from travelling waves to the numerical method."""

import numpy as np

from .sheet import GAIN, GREY, INK, LOSS, PALE, Sheet


def wave() -> Sheet:
    s, x = Sheet(5), np.linspace(0.5, 15.5, 200)
    s.hill(x, 1.2, 2.8 / (1 + np.exp(1.1 * (x - 8))))
    s.line([0.5, 15.5], [1.2, 1.2], INK)
    for left, right, name in [
        (0.5, 5.4, "bulk"),
        (5.8, 10.2, "front"),
        (10.6, 15.5, "tip"),
    ]:
        s.arrow((left, 0.9), (right, 0.9), GREY, arrowstyle="|-|", mutation_scale=3)
        s.title((left + right) / 2, 0.45, name)
    s.text(3, 2.5, "many cells,\nno room to divide")
    s.text(13.1, 2.3, "few cells,\nall the room")
    s.ax.plot(8, 2.6, "o", color=INK)
    s.arrow((8.2, 2.6), (10.2, 2.6), GAIN)
    s.text(9.4, 3.1, "speed $c$", GAIN)
    s.text(1.3, 4.4, r"$\rho = 1$")
    return s


def events() -> Sheet:
    s = Sheet(8.8)
    columns, rows = [3.2, 5.8, 8.4], [3.1, 5, 6.9]
    for x, site in zip(columns, ["i - 1", "i", "i + 1"], strict=True):
        for y in rows:
            s.box(x, y, 2.6, 1.9, PALE if site == "i" else "white")
        s.box(x, 1.5, 2.6, 0.9, PALE if site == "i" else "white")
        s.text(x, 0.55, f"site ${site}$")
    for y, name in zip(rows, ["j - 1", "j", "j + 1"], strict=True):
        s.text(1, y, f"bin\n${name}$")
    s.text(1, 1.5, "$E_i$")
    for x, y, kind in [
        (2.5, 2.8, 0),
        (3.3, 3.4, 0),
        (2.6, 7.2, 1),
        (9, 6.6, 1),
        (5, 2.6, 0),
    ]:
        s.cell(x, y, kind)
    for x in [5.4, 6.2, 7.7, 8.4, 9.1]:
        s.element(x, 1.5)
    s.cell(5.8, 5, radius=0.38)
    for start, end, label, place in [
        ((5.3, 5), (3.4, 5), r"\beta_-", (2.8, 5)),
        ((6.3, 5), (8.2, 5), r"\beta_+", (8.8, 5)),
        ((5.8, 5.5), (5.8, 6.9), r"\mu_+", (6.4, 6.9)),
        ((5.8, 4.5), (5.8, 3.1), r"\mu_-", (6.4, 3.1)),
    ]:
        s.arrow(start, end, GAIN)
        s.maths(*place, label, GAIN)
    s.title(5.8, 8.35, "jumps and shifts")
    s.title(13.1, 8.35, "births and losses")
    for y, name in [(6.4, r"divide, $\gamma$"), (4.2, r"die, $\delta$")]:
        s.text(13.1, y + 0.9, name)
        s.cell(11.4, y, radius=0.38)
        s.arrow((12.1, y), (13.6, y), GAIN)
    s.cell(14.2, 6.4, radius=0.38)
    s.cell(15, 6.4, radius=0.38)
    s.cell(14.6, 4.2, "white", 0.38)
    s.cross(14.6, 4.2)
    s.text(13.1, 2.7, r"degrade, $\lambda$")
    s.element(11.4, 1.8)
    s.arrow((12.1, 1.8), (13.6, 1.8), GAIN)
    s.element(14.6, 1.8)
    s.cross(14.6, 1.8)
    return s


def states() -> Sheet:
    s = Sheet(5.6)
    for x, second in [(2, 0), (8, 1), (14, 2)]:
        for side, count in [(-0.7, 3 - second), (0.7, second)]:
            s.box(x + side, 2.7, 1.4, 2.4, PALE if second == 1 else "white")
            for k in range(count):
                s.cell(x + side, 2 + 0.7 * k)
        s.title(x, 4.7, f"M = {second}")
    for outer, inner, bend, arriving, leaving in [
        (3.6, 6.4, -0.25, "3\\,P_0", "1\\,P_1"),
        (12.4, 9.6, 0.25, "2\\,P_2", "2\\,P_1"),
    ]:
        middle = (outer + inner) / 2
        s.arrow((outer, 3.2), (inner, 3.2), GAIN, bend)
        s.maths(middle, 4, arriving, GAIN)
        s.arrow((inner, 2.2), (outer, 2.2), LOSS, bend)
        s.maths(middle, 1.4, leaving, LOSS)
        s.text(middle, 4.7, "arriving", GAIN)
        s.text(middle, 0.7, "leaving", LOSS)
    return s


def terms() -> Sheet:
    s = Sheet(9)
    s.title(3.9, 8.5, "what one cell does")
    s.title(12.6, 8.5, "what the density does")
    rows = [
        ("jumps", r"$(v^m n + D^m n_x - n D^m_x)_x$"),
        ("shifts its\nphenotype", r"$(v^p n)_y + (D^p n)_{yy}$"),
        ("divides\nor dies", "$r\\,n$"),
        ("degrades", r"$-e \int \nu\, dy$, in $e_t$"),
    ]
    for k, (rule, term) in enumerate(rows):
        y = 7 - 1.9 * k
        s.box(3.9, y, 6.8, 1.6, "white")
        s.text(5.6, y, rule)
        s.cell(2.3 if k < 2 else 1.3, y, radius=0.27)
        s.arrow((7.5, y), (9.3, y), GREY)
        s.box(12.6, y, 6.2, 1.6)
        s.text(12.6, y, term, size=13)
    for sign in (1, -1):
        s.arrow((2.3 + 0.4 * sign, 7), (2.3 + 1.4 * sign, 7), GAIN)
        s.arrow((2.3, 5.1 + 0.3 * sign), (2.3, 5.1 + 0.78 * sign), GAIN)
        s.cell(3.3, 3.2 + 0.3 * sign, radius=0.27)
    s.arrow((1.8, 3.2), (2.8, 3.2), GAIN)
    s.arrow((1.8, 1.3), (2.8, 1.3), GAIN)
    s.element(3.3, 1.3)
    s.cross(3.3, 1.3)
    return s


def sensing() -> Sheet:
    s = Sheet(6)
    for x, name, wide, thin in [(4, "target", -1, 1), (12, "origin", 1, -1)]:
        s.title(x, 5.5, f"{name} sensing")
        for side, fill, label in [
            (-1.6, "white", "large $D$"),
            (1.6, "#cfcfcf", "small $D$"),
        ]:
            s.box(x + side, 3.1, 3.2, 3.6, fill)
            s.text(x + side, 4.4, label)
        for direction, width in [(wide, 5), (thin, 1)]:
            y = 3.4 if direction > 0 else 2.1
            s.cell(x - 1.9 * direction, y)
            ends = (x - 1.4 * direction, y), (x + 1.7 * direction, y)
            s.arrow(*ends, GAIN, lw=width, mutation_scale=12 + 2 * width)
    s.text(4, 0.7, "cells gather where $D$ is large")
    s.text(12, 0.7, "cells gather where $D$ is small")
    return s


def end_site() -> Sheet:
    s = Sheet(5.6)
    s.box(2, 2.9, 3, 2.6, "white", ls="--")
    s.text(1.9, 0.95, "no neighbour", GREY)
    s.wall(4, 1.2, 4.7)
    s.title(3.9, 5.1, "wall")
    for x, name in [(5.9, "end site"), (9.7, "inner site"), (13.5, "inner site")]:
        s.box(x, 2.9, 3.8, 2.6, PALE if name == "end site" else "white")
        s.text(x, 0.95, name)
        s.cell(x, 2.9)
    for x in [7.8, 11.6]:
        s.arrow((x - 1.2, 3.5), (x + 1.2, 3.5), GAIN)
        s.arrow((x + 1.2, 2.3), (x - 1.2, 2.3), GAIN)
    s.arrow((5.6, 2.3), (4.1, 2.3), GREY)
    s.cross(5, 2.3, 0.25)
    s.text(9.7, 4.75, "trades on both sides", GAIN)
    return s


def faces() -> Sheet:
    s = Sheet(8)
    for x, y in [(3.2, 4), (12.8, 4), (8, 1.3), (8, 6.7)]:
        s.box(x, y, 4.8, 2.7 if y == 4 else 2.4, "white")
    s.box(8, 4, 4.8, 3)
    s.maths(8, 4, "n_{ij}")
    for x, y, label in [
        (2, 4, "i-1,j"),
        (14, 4, "i+1,j"),
        (6.7, 0.9, "i,j-1"),
        (6.7, 7.1, "i,j+1"),
    ]:
        s.maths(x, y, f"n_{{{label}}}", GREY)
    for start, end, colour, place, label in [
        ((11.3, 3.7), (9.5, 3.7), GAIN, (11.6, 4.5), "F^m_{i+1/2,j}"),
        ((6.5, 3.7), (4.7, 3.7), LOSS, (4.4, 4.5), "F^m_{i-1/2,j}"),
        ((8, 6.3), (8, 4.7), GAIN, (9.3, 6.2), "F^p_{i,j+1/2}"),
        ((8, 3.3), (8, 1.7), LOSS, (9.3, 1.8), "F^p_{i,j-1/2}"),
    ]:
        s.arrow(start, end, colour, lw=2.4)
        s.maths(*place, label, colour)
    s.arrow((1, 0.6), (2.4, 0.6))
    s.arrow((1, 0.6), (1, 2))
    s.maths(2.8, 0.6, "x")
    s.maths(0.6, 1.9, "y")
    return s


def upwind() -> Sheet:
    s = Sheet(5.4)
    for x, height, name in [(3.6, 3.3, "ahead"), (7.2, 1.9, "upwind"), (10.8, 1, "behind")]:
        s.box(x, 1 + height / 2, 3.6, height, PALE if name == "upwind" else "white")
        s.text(x, 0.5, name)
    s.line([5.4, 5.4], [1, 4.7], GAIN, lw=2.5)
    s.text(5.4, 5.05, "the face", GAIN)
    s.arrow((6.6, 1.6), (4.2, 1.6), GAIN, lw=2.4)
    s.text(3.3, 1.6, "flow", GAIN)
    for x, low, high, label in [(9.5, 2, 2.9, r"\Delta_1"), (5.9, 2.9, 4.3, r"\Delta_2")]:
        s.arrow((x, low), (x, high), LOSS)
        s.maths(x + 0.6, (low + high) / 2, label, LOSS)
    s.arrow((13, 1), (14.6, 1))
    s.maths(15, 1, "y")
    s.maths(1.2, 4.3, "n")
    return s


DRAWINGS = [wave, events, states, terms, sensing, end_site, faces, upwind]
