"""Dantzig-Wolfe decomposition by region, for large problems without lanes."""
