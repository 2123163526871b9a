"""The second level: what a physician looks at after LCI and LSI (Maree 2021, section 8.5).

Begin with `figures.py`, which lists what it lowers, and `floors.py`, which says how much it may give up for that.
`term.py` joins the figures into one term of the objective, and `slack.py` is the descent that spends the slack on it.
"""
