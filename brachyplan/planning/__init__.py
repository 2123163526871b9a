"""From a case and its protocol to a front of plans. Begin with `run.py`, which joins the `stages`.

`problem` is what every search works on; `gradient`, `evolution` and `penalty` are the searches; `front` is their
result; `refine` changes one plan.
"""
