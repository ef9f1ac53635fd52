"""The judges of a step, and the length of the next."""
