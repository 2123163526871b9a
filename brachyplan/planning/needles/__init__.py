"""Planning the needles too: how many, and through which holes of a template (Maree 2021, section 8.5.3).

Begin with `proposals.py`, which joins the steps. `placement.py` and `holes.py` give the needles that are possible,
`layouts.py` judges a choice of them, and `swapping.py` searches among the choices. In a robust run, `holding_up.py`
has the last word.
"""
