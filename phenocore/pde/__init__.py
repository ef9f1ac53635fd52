"""The continuum engine: finite volumes in space and phenotype, Rosenbrock in time."""
