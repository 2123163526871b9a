"""The evolutionary searches of `optim`, set up for dwell times. Begin with `searches.py`."""
