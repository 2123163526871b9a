"""The dark theme's colours. Whatever is drawn on an image takes these in either theme."""

GROUND = "#0b0d11"  # of images
PANEL = "#14171d"  # of charts and tables
WINDOW = "#1b1f27"
RAISED = "#2a303b"
SELECTED = "#2b5688"
LINE = "#39414f"
FAINT = "#667080"  # what is disabled, or set back
TEXT = "#e2e6ed"
MUTED = "#98a2b3"
ACCENT = "#5aa9f5"
GOLD = "#e6c35c"
CORNER = "#e6c350"  # the golden corner, which is painted thinly
GOOD = "#6fd19a"
BAD = "#ff8a80"
IMPORTED = "#ff9f5a"
POINT = "#7df5e6"  # named points
PROPOSED = "#ff8df0"  # needles that nobody has seen in the patient
