"""How the window looks.

Begin with `theme.py`. `appearance.py` has the colours of dose and structures, and `widgets.py` the small parts from
which views and dialogs are laid out.
"""
