"""The exact solver in three dimensions."""
