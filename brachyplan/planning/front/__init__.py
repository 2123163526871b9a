"""A run's settings and its result, and what can be read from that. Begin with `front.py`."""
