"""Making, adding, picking, scoring and changing a case's plans.

Begin with `search.py`, where every run starts. `picked_plans.py` turns a word such as "best" into plans.
"""
