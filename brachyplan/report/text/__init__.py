"""Results in words, shared by the window, the command line and the PDF."""
