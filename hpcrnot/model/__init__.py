"""Grid, atom, pulses and absorber as arrays: no MPI, no files."""
