"""Two-electron atoms in strong laser pulses."""
