"""Spectra, errors, line fits and time-frequency maps: arrays in, arrays out."""
