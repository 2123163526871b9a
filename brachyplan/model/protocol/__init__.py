"""What a clinic asks of a plan: roles, criteria, indices and the course. Begin with `protocol.py`."""
