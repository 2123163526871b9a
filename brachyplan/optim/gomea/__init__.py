"""GOMEA and the searches built on it. Begin with `core.py`."""
