"""Checks, twins, progress bars and the file format. None of it knows about models."""
