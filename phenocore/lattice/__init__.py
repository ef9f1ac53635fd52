"""The individual-based model: its event rates, two simulators and its master equation."""

from .master import MasterEquation
from .rates import Rates
from .rounding import head_counts

__all__ = ["MasterEquation", "Rates", "head_counts"]
