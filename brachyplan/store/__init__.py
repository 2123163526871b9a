"""The workspace as an HDF5 file. docs/workspace.md describes the format.

Begin with `workspace_file.py`. Each `*_format.py` turns one kind of value into a tree of plain ones, and back.
"""

from brachyplan.store.workspace_file import FORMAT_VERSION, encode_workspace, is_workspace, read_workspace

__all__ = ["FORMAT_VERSION", "encode_workspace", "is_workspace", "read_workspace"]
