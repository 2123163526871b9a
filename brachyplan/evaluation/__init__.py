"""All that can be said about a given plan. It knows no optimiser. Begin with `scorer.py`."""
