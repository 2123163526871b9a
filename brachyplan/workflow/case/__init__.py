"""From files and choices to a case. Begin with `case_files.py`, and then `review.py`."""
