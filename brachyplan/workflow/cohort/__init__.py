"""Studying every patient in a folder, on a dask cluster.

Begin with `study.py`. It hands the work of `patient.py` to `cluster.py`, and writes the reports.
"""
