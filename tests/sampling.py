"""`make test` takes short samples. `make stress` runs the marked tests with long ones."""

import os

import pytest

sampled = pytest.mark.sampled
STRESS = "RANDOM_MODELS" in os.environ
MODELS = int(os.environ.get("RANDOM_MODELS", 20))


def size(short, long):
    return long if STRESS else short
