"""Long work off the window's thread. Begin with `worker.py`."""
