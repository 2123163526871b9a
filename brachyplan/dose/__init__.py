"""TG-43 dose, the points that it is computed at, and the devices that compute it.

Begin with `tg43.py`, the formula. `engine.py` gives the same dose fast, through the table of `kernel.py`. `sampling.py`
fills structures with points, and `device.py` chooses between the processor and a GPU.
"""
