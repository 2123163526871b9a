"""All that can be said about a given plan. It knows no optimiser.

Begin with `scorer.py`, which gives every figure that a person reads. `dose_rates.py` holds what the open case keeps
between uses.
"""
