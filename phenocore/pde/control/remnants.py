"""The judge of what is too small to count in the bulk, but could grow back."""

import numpy as np

from ..._support.checks import Array
from ..._support.compiling import kernel
from ..equation import own_rates
from ..equation.stencils import row
from .step import Judge, Step

ALLOWED = 3.0  # times rtol, in a step. That comes to under 2 rtol for each e-fold
OWN = 0.1  # times its e-folds cubed: the most error that an entry can owe to them
SINK = 2.5  # e-folds of death in a step, beyond which a place holds only what leaks in
TRICKLE = 0.2  # the weight of errors in that leak, which do not add up


class Remnants(Judge):
    """Keeps "a remnant, such as a clone under a drug" right, relative to itself.

    Each entry u of the state, down to `Scales.depth`, is judged by its own error ε:

        min(|ε| / u, OWN z³) ≤ ALLOWED rtol.

    Here z is the number of e-folds that the entry owes to its own rate r in this step:
    a fall, up to |r| h, or the rise that the start foretold, times the cube of the share
    that r h makes up. Neither counts as more than the change 2 |new − old| / (new + old).
    So a far tail, which only follows its neighbours, is let off.

    What leaks through a `SINK` may seed the far side. So while there is one, a phenotype
    that dies anywhere must also have, wherever it changes by under half an e-fold,

        TRICKLE |ε| / u ≤ ALLOWED rtol.
    """

    def error(self, step: Step) -> float:
        start, end, equation = step.start, step.end, step.start.equation
        worst = np.zeros(equation.shape[1])
        for k in self.scales.remnants:
            rows, mixing, sinks = equation.quantities[k], 0.0, np.zeros((1, 1))
            old, new = start.state[rows], end.state[rows]
            early, late = (
                m.growth(k) if k else own_rates.of_cells(m) for m in (start, end)
            )
            # No entry owes more than this to its own rate, so it may spare the search.
            z = step.h * max(max(-rate.min(), rate.max()) for rate in (early, late))
            if OWN * z**3 < ALLOWED * self.rtol / 2:
                np.maximum(worst, OWN * z**3, out=worst)
                continue
            if k == 0 and equation.moves_in_y:
                mixing = own_rates.mixing(start).max()
            if k == 0 and equation.moves_in_x and -step.h * early.min() > SINK:
                sinks = early.min(axis=1, keepdims=True)
            arrays = old, new, start.change[rows], step.errors[rows], early, late, sinks
            _raise_to_worst(*arrays, mixing, step.h, self.scales.depth(k, new), worst)
        return worst.max() / (ALLOWED * self.rtol)


@kernel
def _raise_to_worst(
    before: Array,
    after: Array,
    change: Array,
    errors: Array,
    early: Array,
    late: Array,
    sinks: Array,
    mixing: float,
    h: float,
    depth: float,
    worst: Array,
) -> None:
    """Raise `worst` at each site to the norm. The own rate is `early`, and then `late`."""
    for j in range(len(before)):
        old, new, rate, wrong = before[j], after[j], change[j], errors[j]
        first, last, sink = row(early, j), row(late, j), row(sinks, j)[0]
        for i in range(len(old)):
            # In e-folds: what happened, and what the start foretold. Far tails carry noise,
            # so a change counts only as far as both agree, and the own rate can explain it.
            risen = 2 * (new[i] - old[i]) / (old[i] + new[i] + 1e-300)
            due, turn = h * rate[i] / (old[i] + 1e-300), h * (last[i] - first[i])
            died = -h * min(min(first[i], last[i]), sink)
            fall = min(min(-risen, died), max(-turn, 0.0) - due)
            # Growth that mixing shares out is the whole site's, and not this entry's.
            born = h * (max(first[i], last[i]) - min(max(first[i], 0.0), mixing))
            hoped = max(due + max(turn, 0.0), 1e-300)
            own = min(max(born, 0.0) / hoped, 1.0)
            z = max(fall, min(hoped * own * own * own, abs(risen)))

            relative = abs(wrong[i]) / (max(old[i], new[i]) + 1e-300)
            leaks = TRICKLE * relative if sink < 0 and abs(risen) < 0.5 else 0.0
            error = max(min(relative, OWN * z * z * z), leaks)
            worst[i] = max(worst[i], error if old[i] > depth else 0.0)
