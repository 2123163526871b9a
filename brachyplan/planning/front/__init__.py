"""A run's result, and how its plans are selected. Begin with `front.py`."""
