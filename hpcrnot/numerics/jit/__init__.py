"""Compiling loops with numba, and keeping their machine code."""
