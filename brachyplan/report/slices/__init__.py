"""The geometry behind the window's slices: planes that follow a channel, and where names are written."""
