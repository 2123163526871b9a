"""The public functions: one for each algorithm, which checks its arguments and runs the algorithm's class.

Begin with `runs.py`, which has the results and the loop that they share.
"""
