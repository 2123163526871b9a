"""Searches for several optima at once. Begin with `hill_valley.py`."""
