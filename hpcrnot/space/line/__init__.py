"""One dimension: an even grid, with a spectral kinetic energy."""
