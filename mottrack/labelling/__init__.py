"""Labelling a few frames of a run, so that its trackers can be ranked."""
