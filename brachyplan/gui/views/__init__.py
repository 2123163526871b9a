"""What the window shows. Views listen to the `Session`, and never to each other. Begin with `workstation.py`."""
