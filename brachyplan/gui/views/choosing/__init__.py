"""Choosing a plan: the list of plans and runs, and the filters of the curve."""
