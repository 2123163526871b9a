"""What starts from one plan: edits, repair and alternatives. Begin with `draft.py`."""
