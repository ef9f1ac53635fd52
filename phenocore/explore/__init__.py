"""Figures with sliders, which work in a notebook and on a web page with no kernel."""

from .explorer import Explorer
from .panel import Heatmap, Panel

__all__ = ["Explorer", "Heatmap", "Panel"]
