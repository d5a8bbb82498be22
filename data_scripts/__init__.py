"""Fetching the public data sets: `python -m data_scripts --help`."""
