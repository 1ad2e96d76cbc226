"""The rank-N solver: orbitals and their pair potentials."""
