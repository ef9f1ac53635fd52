"""The user's functions: which terms there are, what they read, and how they are called."""

from .terms import Rule, Rules  # noqa: F401  (older pickles look for them here)
