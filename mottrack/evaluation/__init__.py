"""From files or arrays to scores, with warnings."""
