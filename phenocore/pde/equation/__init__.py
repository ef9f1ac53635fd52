"""The PDE on the grid: its rate of change, and the bounds that it respects."""
