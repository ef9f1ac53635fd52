"""What a judge of a step is shown, and the one judge that the core needs."""
