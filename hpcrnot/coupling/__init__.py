"""Close coupling: all states in which one electron lies in a small, fixed basis. It is independent of the geometry."""
