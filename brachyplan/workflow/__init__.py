"""The user's verbs, each written once. The command line and the window are faces on these.

Begin with `api.py`, the Python interface: it opens a `case`, searches for `plans`, gives an `analysis` of them and
writes `files`. What else the faces need of the lower packages is in `values.py` and `installation.py`.
"""
