"""Many runs: scans, convergence checks and scaling studies."""
