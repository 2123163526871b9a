"""Structures and images: from contours to volumes, and cuts through them. Begin with `structure.py`."""
