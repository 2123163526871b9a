"""The evolutionary searches of `optim`, set up for dwell times.

Begin with `searches.py`. `dwell_problem.py` is what they optimise, with LCI and LSI from `objectives.py` or its kernel.
"""
