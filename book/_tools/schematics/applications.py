"""Schematics for the paper's three applications."""

import numpy as np

from .sheet import GAIN, GREY, INK, LOSS, Sheet, packed


def founders() -> Sheet:
    s = Sheet(7)
    s.title(1.6, 6.5, "at first")
    for x, y in packed(0.9, 5, 4.5, 5.8, 0.62):
        s.cell(x, y, (x - 0.9) / 4, 0.29)
    s.text(9.9, 5.1, "cells are all alike, but each is\nlabelled by where it stands")
    s.title(1.3, 3.5, "later")
    for x, y in packed(0.9, 13, 1.5, 2.8, 0.62):
        s.cell(x, y, (x - 0.9) / 4 if x < 5 else "white", 0.29)
        s.text(x, y - 0.02, "?" * int(x >= 5), GREY, size=9)
    s.arrow((13.5, 2.05), (15.3, 2.05), GAIN, lw=2.4)
    s.text(9.1, 0.7, "whose daughters fill the new ground?")
    return s


def go_or_grow() -> Sheet:
    s, rng = Sheet(8.4), np.random.default_rng(4)
    for _ in range(46):  # the fibres
        x, y, angle = rng.uniform(9.3, 15), rng.uniform(5, 7.1), rng.uniform(0, np.pi)
        reach = np.array([-0.7, 0.7])
        s.line(x + reach * np.cos(angle), y + reach * np.sin(angle), "#a0a0a0", lw=1.6)
    for x, y in packed(0.9, 7, 5, 7.3, 0.8):
        s.cell(x, y, rng.uniform(), 0.37)
    for x, y, kind in [(7.9, 5.3, 0.8), (8.1, 6.8, 0.3), (9.4, 6, 0.05)]:
        s.cell(x, y, kind, 0.37, stretch=1.4 - 0.4 * kind)
    s.title(3.8, 8, "cancer cells")
    s.title(12.4, 8, "matrix")
    s.arrow((10.1, 6), (11.6, 6), GAIN, lw=2.4)

    s.cell(1.6, 2.6, 0, 0.4, stretch=1.6)
    s.line([2.8, 3], [3.2, 2.75], "#a0a0a0", lw=2)
    s.line([3.1, 3.3], [2.45, 2], "#a0a0a0", lw=2)
    s.text(2.3, 1.1, "go: crawl,\nand cut fibres")
    s.cell(13.4, 2.6, 1, 0.4)
    s.cell(14.1, 2.6, 1, 0.4)
    s.text(13.75, 1.3, "grow: divide")
    s.scale(5, 11, 2.6)
    s.text(4.4, 2.6, "0")
    s.text(11.6, 2.6, "1")
    s.text(8, 0.6, "phenotype, $y$")
    s.arrow((7.7, 3.2), (5.4, 3.2), LOSS)
    s.text(6.6, 3.7, "signal, $s$", LOSS)
    s.arrow((8.3, 2), (10.6, 2), GAIN)
    s.text(9.4, 1.5, "$1 - s$", GAIN)
    return s


def exhaustion() -> Sheet:
    s, rng = Sheet(8.6), np.random.default_rng(1)
    for x, y in packed(1, 15.4, 5.2, 7.5, 0.8):
        if x > 8.4 + 0.5 * np.sin(5 * y):
            s.element(x, y, 0.6)
            if x < 9.3:
                s.cross(x, y, 0.26)
        elif rng.uniform() < 0.8:
            s.cell(x, y, rng.beta(3, 2), 0.34)
    s.title(4.2, 8.15, "T cells")
    s.text(8.7, 8.15, "killing", LOSS)
    s.title(12.6, 8.15, "tumour cells")

    s.cell(2.3, 2.7, 0, 0.4)
    s.text(2.3, 1.3, "exhausted:\nrests, and dies")
    s.cell(13.6, 2.7, 1, 0.4)
    s.text(13.6, 1.3, "fresh: moves,\ndivides and kills")
    s.scale(4.6, 11.4, 2.7)
    s.text(4, 2.7, "0")
    s.text(12, 2.7, "1")
    s.arrow((11, 3.3), (5, 3.3), LOSS, lw=2.4)
    s.text(8, 3.9, "tiring, by work and by contact", LOSS)
    s.arrow((7.3, 2.1), (8.7, 2.1), GAIN, arrowstyle="<|-|>")
    s.text(8, 1.55, "chance", GAIN)
    s.text(8, 0.6, "vigour, $y$")
    return s


def last_cell() -> Sheet:
    s, x = Sheet(6), np.linspace(0.6, 15.4, 200)

    def profile(x: np.ndarray) -> np.ndarray:
        return 4.5 / (1 + np.exp(0.55 * (x - 5)))

    s.line(x, 1.2 + profile(x), GAIN, lw=2, zorder=5)
    s.line([0.6, 15.4], [1.2, 1.2], INK)
    for site in np.arange(1, 15, 0.7):
        for k in range(round(profile(site) / 0.55)):
            s.cell(site, 1.48 + 0.55 * k, radius=0.26)
    s.text(8.6, 4.8, "the equation's density", GAIN)
    s.arrow((9.4, 0.6), (9.4, 1.1), GREY)
    s.text(7.6, 0.5, "the last cell")
    s.arrow((12.8, 2.5), (12.2, 1.4), LOSS)
    s.text(13, 3.2, "a fraction of a cell,\nwhich still divides", LOSS)
    return s


DRAWINGS = [founders, go_or_grow, exhaustion, last_cell]
