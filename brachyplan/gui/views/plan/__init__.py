"""The curve, and the tables and charts of the selected plan. Begin with `curve_view.py`."""
