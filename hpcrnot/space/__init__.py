"""The spaces in which an electron moves: their points, one-electron operators and pair potentials."""
