"""BIS-PF (Shen, You, Li 2012) and the baselines of its paper."""
