"""What the solvers share whose exponential step chooses its own length."""
