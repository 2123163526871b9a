"""Typed or pasted dwell times: `block.py` finds the cell that each is for, and `times.py` checks and sets them."""
