"""Colours, the theme and small widgets."""
