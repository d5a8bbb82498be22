"""Video files as sequences: indexed when opened, decoded when asked."""
