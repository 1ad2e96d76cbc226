"""The pulses, the times of a run and the user's curves, before any grid: no MPI, no files."""
