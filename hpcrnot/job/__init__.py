"""What the user asked for: typed settings, units, reading, messages."""
