"""The table of dwell times, what all tables share (copying, and names that are never cut), and their commands."""
