"""The Rao-Blackwellised particle filter with an incrementally learnt subspace (Tao, Zha and Bi 2009)."""
