"""Everything that is written to disk or sent over the network.

Begin with `output.py`: every file goes through it, and is written whole or not at all.
"""
