"""The PDE on the grid: the rate of change of any state."""
