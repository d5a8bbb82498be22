"""The particle filter with a controlled effective particle number (Wen, Zhu and Peng 2013)."""
