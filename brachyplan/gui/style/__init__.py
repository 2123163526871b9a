"""How the window looks.

Begin with `theme.py`, which holds the colours of `dark.py` or `light.py`. `appearance.py` has the colours of dose, and
`widgets.py` the small parts from which views and dialogs are laid out. `keyboard.py` marks the focus, and
`screen_fit.py` keeps windows on the screen.
"""
