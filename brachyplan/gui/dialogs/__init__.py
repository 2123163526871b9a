"""The dialogs. None runs an event loop of its own: each calls back with its answer.

Begin with `prompts.py`, which holds the small ones. Each larger one has a file of its own.
"""
