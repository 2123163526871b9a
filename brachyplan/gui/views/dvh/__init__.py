"""The DVH chart, with its read-out. Begin with `dvh_view.py`."""
