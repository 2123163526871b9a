"""The axial, sagittal and coronal views.

Begin with `slice_view.py`, which handles the mouse. It paints the `layers` in mm and the `annotations` in pixels.
"""
