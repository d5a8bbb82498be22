"""Ranking trackers from a few labelled frames."""
