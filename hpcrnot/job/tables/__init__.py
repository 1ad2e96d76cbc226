"""Tables of numbers in data files: reading them, and the curves through their rows."""
