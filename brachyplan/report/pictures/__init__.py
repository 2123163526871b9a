"""Pictures drawn with Matplotlib, which need no screen."""
