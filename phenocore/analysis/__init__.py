"""Questions asked of a model: its speed, its outcomes, its fit to data."""
