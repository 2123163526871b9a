"""Dose-penalty planners after the published IPSA and HIPO, and their tuning (Maree 2021, section 3.2).

Begin with `planner.py`.
"""
