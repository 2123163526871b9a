"""The 3D view. VTK runs in a process of its own, which loads no Qt.

Begin with `scene_view.py`. It sends the values of `content.py` to `process.py`, where `renderer.py` draws them.
"""
