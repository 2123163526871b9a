"""Gradient descent on the dwell times, at several coverage levels at once. Begin with `descent.py`."""
