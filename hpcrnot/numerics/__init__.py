"""Numerical tools that know no physics: compiled loops, FFTs, an eigensolver."""
