"""Making, adding, picking and changing a case's plans."""
