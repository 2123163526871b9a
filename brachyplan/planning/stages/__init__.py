"""The stages of a run: the gradient start, an evolution, and the selection of the front's plans.

Begin with `stage.py`, which says what a stage is. `../run.py` joins them, and `../methods.py` lists the methods.
"""
