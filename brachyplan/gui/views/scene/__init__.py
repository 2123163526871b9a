"""The 3D view. VTK runs in a process of its own, which loads no Qt."""
