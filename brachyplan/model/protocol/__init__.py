"""What a clinic asks of a plan: roles, criteria, indices and the course.

Begin with `protocol.py`. A role has criteria (`criterion.py`), each of which limits an index (`index`).
"""
