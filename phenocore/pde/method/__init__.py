"""The approximate matrix that a Rosenbrock step solves with."""
