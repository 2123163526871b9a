"""The problem that every search solves: dose points, criteria and limits on dwell times. Begin with `goals.py`."""
