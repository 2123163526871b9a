"""What the menus, buttons and keys do. `actions.py` lists them."""
