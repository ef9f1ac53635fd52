"""Speed, measured as ratios within one run. See `make bench`."""
