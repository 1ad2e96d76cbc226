"""Photoelectron spectra: what the absorber takes, and what is still in the box."""
