"""Everything that is written to disk. All of it goes through `output.py`."""
