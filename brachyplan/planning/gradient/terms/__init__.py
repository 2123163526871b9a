"""The terms that an objective adds up, one to a file. Begin with `term.py`; `sparing.py` is the main one."""
