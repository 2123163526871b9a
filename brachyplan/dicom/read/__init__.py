"""From the files of an export to `Records`. Begin with `records.py`, which puts the other readers together."""
