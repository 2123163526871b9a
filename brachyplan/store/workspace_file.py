"""A workspace as an HDF5 file."""

from collections.abc import Sequence
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import h5py
import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.planning.workspace import ExportRecord, Selection, Workspace
from brachyplan.store.case_format import case_from_tree, case_to_tree
from brachyplan.store.front_format import (
    constraints_from_tree,
    constraints_to_tree,
    front_from_tree,
    front_to_tree,
    uncertainty_from_tree,
    uncertainty_to_tree,
)
from brachyplan.store.tree import Tree, fields_in, fields_of, read_tree, write_tree

FORMAT_VERSION = 2
_FORMAT = "BrachyPlan workspace"
_SELECTION = ("number", "imported")
_OPTIONAL = {"is_pulsed": False, "run_name": "", "is_deleted": False, "is_on_case_needles": False}  # of an export
_EXPORT = ("label", "run", "exported_at", "folder", "dwell_times_s", *_OPTIONAL)


def is_workspace(path: Path) -> bool:
    """Whether a file is meant as a workspace, by its suffix or its first bytes. It may still be damaged."""
    return path.is_file() and (path.suffix.lower() in (".h5", ".hdf5") or bool(h5py.is_hdf5(path)))


def encode_workspace(workspace: Workspace) -> bytes:
    """The file's bytes, built in memory so that a failing disk is an ordinary error of whoever writes them."""
    attributes = {
        "format": np.bytes_(_FORMAT),
        "format_version": FORMAT_VERSION,
        "written_by": np.bytes_(version("brachyplan")),
    }
    return _encode(attributes, _to_tree(workspace))


def with_exports_added(encoded: bytes, records: Sequence[ExportRecord]) -> bytes:
    """A saved workspace with more records. It keeps its format: a reader of format 1 passes over them."""
    with h5py.File(BytesIO(encoded), "r") as file:
        attributes, tree = dict(file.attrs), read_tree(file)
    exports = [*tree.get("exports", ()), *(fields_of(record, _EXPORT) for record in records)]
    return _encode(attributes, tree | {"exports": exports})


def read_workspace(path: Path) -> Workspace:
    """The workspace as it was saved. A damaged, foreign or newer file is an `InputError`."""
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs.get("format") != _FORMAT.encode():
                raise InputError(f"{path} is not a BrachyPlan workspace. Open the DICOM export instead.")
            if (number := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has workspace format {number}, from a newer BrachyPlan. Update to open it.")
            tree = read_tree(file)
        return _from_tree(tree)
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check the file's permissions.") from error
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged, or is no workspace. Restore it from a copy, or open the DICOM export again."
        ) from error


def _encode(attributes: Tree, tree: Tree) -> bytes:
    stream = BytesIO()
    # From format 1.10 on, HDF5 keeps checksums of its own bookkeeping.
    with h5py.File(stream, "w", libver=("v110", "v110")) as file:
        file.attrs.update(attributes)
        write_tree(file, tree)
    return stream.getvalue()


def _to_tree(workspace: Workspace) -> Tree:
    return {
        "case": case_to_tree(workspace.case),
        "fronts": [front_to_tree(workspace.case, front) for front in workspace.fronts],
        "active_front": workspace.active,
        "selection": workspace.selection and fields_of(workspace.selection, _SELECTION),
        "pending_constraints": workspace.pending_constraints and constraints_to_tree(workspace.pending_constraints),
        "uncertainty": uncertainty_to_tree(workspace.uncertainty),
        "exports": [fields_of(record, _EXPORT) for record in workspace.exports],
        "forbidden_holes": None if workspace.forbidden_holes is None else list(workspace.forbidden_holes),
    }


def _from_tree(tree: Tree) -> Workspace:
    """The workspace that a tree holds. Format 1 has no keys after `active_front`."""
    case, selection, constraints = case_from_tree(tree["case"]), tree.get("selection"), tree.get("pending_constraints")
    return Workspace(
        case,
        tuple(front_from_tree(case, front) for front in tree["fronts"]),
        tree["active_front"],
        selection=Selection(**fields_in(selection, _SELECTION)) if selection else None,
        pending_constraints=constraints_from_tree(constraints) if constraints else None,
        uncertainty=uncertainty_from_tree(tree.get("uncertainty")),
        exports=tuple(ExportRecord(**fields_in(_OPTIONAL | record, _EXPORT)) for record in tree.get("exports", ())),
        forbidden_holes=None if (holes := tree.get("forbidden_holes")) is None else tuple(holes),
    )
