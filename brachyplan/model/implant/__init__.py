"""The catheters, their dwell positions and times, and constraints on those. Begin with `implant.py`.

A position is a row in arrays, a name such as 3:5 for people (`positions.py`), and a channel with a relative position
between implants (`identity.py`).
"""
