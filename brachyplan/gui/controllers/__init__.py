"""What the menus, buttons and keys do.

Begin with `actions.py`, which lists the commands and when each is enabled. Each other file holds one group of them.
"""
