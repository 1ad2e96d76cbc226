"""One run: its start or restart, the time loop, signals and reports."""
