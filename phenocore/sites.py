"""Older pickles of the lattice's objects look for `Sites` here."""

from .rules.sites import Sites  # noqa: F401
