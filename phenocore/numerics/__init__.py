"""Numerical methods in plain NumPy. They know nothing of models or of cells."""
