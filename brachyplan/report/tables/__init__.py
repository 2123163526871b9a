"""Results as CSV, or for the clipboard."""
