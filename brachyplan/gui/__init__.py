"""The window: a thin face on the workflow.

Begin with `main_window.py`, which makes the parts and connects them. One `Session` holds the `State`. The
`controllers` change it, the `jobs` do long work for it, and the `views` listen to it and never to each other.
"""
