"""From a config to jobs, stored results and statistics; tuning."""
