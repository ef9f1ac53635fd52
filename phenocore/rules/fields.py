"""The equations of some fields, while the cells and all else stand still."""

import numpy as np

from .._support.checks import Array
from ..numerics.diffusion import diffuse
from ..numerics.system import System
from .rule import Known
from .sites import NUDGE, Sites, or_level

# A steady field that does not act on itself, as in an empty dish, would give a pivot of
# zero. So it is held to its last value, by this fraction of its other rates.
INERTIA = 1e-14


class Fields:
    """The fields with these `names`. Arrays have a row for each."""

    def __init__(self, sites: Sites, names: list[str]) -> None:
        self.sites, self.names, self.space = sites, names, sites.space
        self.diffusivities = sites.diffusivities(names)

    def values(self, known: Known) -> Array:
        return np.concatenate([known[name] for name in self.names])

    def holding(self, known: Known, values: Array) -> Known:
        """`known`, with these values for the fields."""
        return self.sites.moved(known, dict(zip(self.names, values[:, None], strict=True)))

    def change(self, known: Known) -> Array:
        """Reaction plus diffusion."""
        rates = self._reactions(known)
        diffuse(self.values(known), self.diffusivities, *self.space, rates)
        return rates

    def implicit(self, known: Known, tau: float, stabilised: bool = False) -> System:
        """I − τJ, factored, with J the Jacobian of `change`.

        Steady fields have no part in I. If it is `stabilised`, a field that feeds itself is
        taken to use itself up.
        """
        values, reactions = self.values(known), self._reactions(known)
        # Uptake may saturate far below the peak, so each site is nudged by its own size.
        peaks = values.max(axis=1, keepdims=True)
        sizes = NUDGE * (values + np.where(peaks > 0, 1e-6 * peaks, 1))
        nudges = np.where(values > sizes, -sizes, sizes)  # as in `Sites.nudged`
        effects = np.empty((len(values), *values.shape))  # [on, of, x]
        for k, name in enumerate(self.names):
            moved = self.sites.moved(known, {name: known[name] + nudges[k]})
            effects[:, k] = or_level(self._reactions(moved) - reactions)
        system = System(-tau * effects / nudges, self.space, tau)
        for k, name in enumerate(self.names):
            system.add_diffusion(k, self.diffusivities[k])
            own = system.local[k, k]
            if stabilised:
                np.abs(own, out=own)
            rates = tau * np.abs(effects[k]).sum(axis=0) / sizes[k]
            rates[1:] += system.back[k, k] / self.space.volumes[1:]
            own += INERTIA * rates + 1e-300 if name in self.sites.steady else 1
        system.factor()
        return system

    def _reactions(self, known: Known) -> Array:
        return np.concatenate([self.sites.reaction(name, known) for name in self.names])
