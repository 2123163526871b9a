"""The slices: along the patient's axes or along a channel, with one plan or two.

A `Slice` is a plane with its zoom. `picture.py` paints it, the `layers` in mm and the `annotations` in pixels, and
`slice_view.py` adds the mouse and the keys.
"""
