"""The user's functions: which terms there are, what they read, and how they are called."""
