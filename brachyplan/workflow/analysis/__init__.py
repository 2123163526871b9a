"""Figures about plans, as the commands give them."""
