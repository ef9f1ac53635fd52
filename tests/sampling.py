"""What `make test` samples briefly, or leaves out, and `make stress` runs in full."""

import os

import pytest

sampled, long = pytest.mark.sampled, pytest.mark.long
STRESS = "RANDOM_MODELS" in os.environ
MODELS = int(os.environ.get("RANDOM_MODELS", 20))


def size(short, full):
    return full if STRESS else short


def long_case(*values):
    """A slow case of a test that has quicker ones."""
    return pytest.param(*values, marks=long)
