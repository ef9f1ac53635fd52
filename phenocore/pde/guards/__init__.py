"""What keeps faint things right, and stops a faulty model. The core imports none of it."""
