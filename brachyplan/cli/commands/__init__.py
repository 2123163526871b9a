"""The commands, in groups. Begin with `plans.py`, which also gathers the other groups.

Each command imports what it needs when it runs, which keeps `--help` quick and Qt out of the way.
"""
