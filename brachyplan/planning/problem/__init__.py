"""The problem that every search solves: dose points, criteria and limits on dwell times.

Begin with `search_problem.py`, which joins them, and then `goals.py`.
"""
