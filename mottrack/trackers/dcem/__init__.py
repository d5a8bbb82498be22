"""Discrete-continuous energy minimisation (Milan et al. 2016), as improved by Zhang and Zhou (2017)."""
