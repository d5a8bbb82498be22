"""The detectors, by name."""
