"""The exact solver, with a package for each geometry."""
