"""Numba twins of the few functions that repay it. Each is defined, in NumPy, elsewhere.

Without this folder everything but the exact simulator still works, more slowly.
"""
