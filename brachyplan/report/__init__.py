"""Results for people: PDF, CSV and pictures, and the phrases and views that the window shares with them.

Begin with `pdf/plan_report.py`, which uses most of the rest.
"""
