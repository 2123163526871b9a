"""Dose on an NVIDIA GPU.

`detection.py` decides whether one can be trusted, `cuda.py` computes on it, and `program.py` launches kernels.
"""
