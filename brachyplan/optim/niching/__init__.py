"""Searches for several optima at once. Begin with `hill_valley.py`, which divides solutions into niches.

`hillvallea.py` runs one of the `core_searches.py` in each niche, and `mo_hillvallea.py` does the like for fronts.
"""
