"""How a plan fares when needles, contours and the source are not where they were planned."""
