"""The judge of the error that one would see in a plot."""

import math

import numpy as np

from .step import Judge, Step

# Errors that are spread over all places add up over the steps, while the worst place
# moves on. These weights keep the paper's panels within rtol of their limits.
WORST, OVERALL = 2.0, 5.0
# A dying population keeps every relative error that it has made, so the overall weight
# rises by this much for each e-fold that it has lost, up to a limit.
DECLINE, MOST_DECLINE = 0.5, 30.0
# A quantity that appears from nothing has the same relative error in any first step. It
# is let off if it is multiplied by this much in an instant.
FROM_NOTHING = 1e6


class Bulk(Judge):
    """Keeps "the cells, the environment and each field" right, relative to their most.

    For each quantity, with u its size at each site, ε its error there, and ū = Σu² / Σu
    its typical size,

        WORST max ε / (u + ū) ≤ rtol,
        (OVERALL + DECLINE × the e-folds that it has lost) Σε / Σu ≤ rtol.

    Sizes count as no less than `Scales.floors`. The e-folds count up to `MOST_DECLINE`, and
    only for what has remnants.
    """

    def error(self, step: Step) -> float:
        scales, worst = self.scales, 0.0
        equation, before, after = step.start.equation, step.start.sizes, step.end.sizes
        for k, rows in enumerate(equation.quantities):
            if step.h <= scales.instant and FROM_NOTHING * before[k].max() < after[k].max():
                continue
            error = np.abs(step.errors[rows])
            error = error if k else equation.sites.integral(error)
            size = np.maximum(before[k], after[k]) + scales.floors[k]
            peak, total = size.max(), size.sum()
            fallen = math.log(max(scales.highest[k] / peak, 1)) * (k in scales.remnants)
            overall = (OVERALL + DECLINE * min(fallen, MOST_DECLINE)) * error.sum() / total
            typical = size.dot(size / total)
            worst = max(worst, overall, WORST * (error / (size + typical)).max())
        return worst / self.rtol
