"""Dose on an NVIDIA GPU. `detection.py` decides whether one can be trusted, and `cuda.py` computes on it."""
