"""Gradient descent on the dwell times, at several coverage levels at once.

Begin with `objective.py`, which lists what is minimised: the `terms`, under the `projections`. `descent.py` takes the
steps. `loss.py` and its compiled twin `loss_kernel.py` hold the arithmetic of the main term.
"""
