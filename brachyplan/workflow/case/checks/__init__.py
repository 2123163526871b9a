"""What the review compares and warns of, one subject to a file."""
