"""Three dimensions: finite elements in r, times partial waves."""
