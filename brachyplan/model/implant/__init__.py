"""The catheters, their dwell positions and times, and constraints on those. Begin with `implant.py`."""
