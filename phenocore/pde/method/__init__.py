"""One Rosenbrock step, and the approximate matrix that it solves with."""
