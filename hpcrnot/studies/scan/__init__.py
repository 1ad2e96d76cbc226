"""One run for each value of some keys."""
