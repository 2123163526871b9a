"""Results as files for people: PDF, CSV and pictures, and the phrases and views that the window shares with them."""
