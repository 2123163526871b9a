"""Nested dictionaries and lists as one JSON document in an HDF5 file, with their arrays as datasets beside it."""

import json
from typing import Any

import h5py
import numpy as np

Tree = dict[str, Any]
_DOCUMENT = "workspace.json"
_LINK = "$dataset"


def write_tree(file: h5py.File, tree: Tree) -> None:
    """Write the document, with each array as a dataset at its path in the tree."""

    def detach(node: Any, path: str) -> Any:
        if isinstance(node, dict):
            return {key: detach(value, f"{path}/{key}") for key, value in node.items()}
        if isinstance(node, list | tuple) and not all(isinstance(value, float) for value in node):
            return [detach(value, f"{path}/{index}") for index, value in enumerate(node)]
        if isinstance(node, np.ndarray):
            _write_array(file, path, node)
            return {_LINK: path}
        return node

    _write_array(file, _DOCUMENT, as_array(json.dumps(detach(tree, "")).encode()))


def read_tree(file: h5py.File) -> Any:
    """The document, with its arrays read in."""

    def attach(node: dict[str, Any]) -> Any:
        return file[node[_LINK]][()] if _LINK in node else node

    return json.loads(file[_DOCUMENT][()].tobytes(), object_hook=attach)


def as_array(data: bytes) -> Any:
    """Bytes as an array, so that they are stored as a dataset."""
    return np.frombuffer(data, np.uint8)


def _write_array(file: h5py.File, path: str, array: Any) -> None:
    # With a checksum, a damaged dwell time is an error instead of a wrong dose.
    checked = {"fletcher32": True, "compression": "gzip", "compression_opts": 1} if array.size else {}
    file.create_dataset(path, data=array, **checked)


def fields_of(value: object, keys: tuple[str, ...]) -> Tree:
    """The named attributes of a value, as a tree."""
    return {key: getattr(value, key) for key in keys}


def fields_in(tree: Tree, keys: tuple[str, ...]) -> Tree:
    """The named entries of a tree, as keyword arguments. Lists become tuples."""
    return {key: tuple(tree[key]) if isinstance(tree[key], list) else tree[key] for key in keys}
