"""Figures about plans, as the commands and the window give them.

Begin with `summary.py`, which has the JSON fields of `info` and `evaluate`.
"""
