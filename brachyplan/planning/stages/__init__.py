"""The stages of a run: the gradient descent, the second level, an evolution, and the selection of the plans.

Begin with `stage.py`, which says what a stage is. `../run.py` joins them, and `../methods.py` lists the methods.
"""
