"""GOMEA and the searches built on it. Begin with `core.py`, whose `step` is one generation.

`so_gomea.py` and `mo_gomea.py` complete it for one objective and for several. `sets.py` turns a set of solutions into
one solution, on which UHV-GOMEA, Sofomore and BezEA run.
"""
