"""Searching a tracker's parameters with Optuna, and checking the result on held-out footage."""
