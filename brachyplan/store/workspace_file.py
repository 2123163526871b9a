"""A workspace as an HDF5 file."""

from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import h5py
import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.planning.workspace import Workspace
from brachyplan.store.case_format import case_from_tree, case_to_tree
from brachyplan.store.front_format import front_from_tree, front_to_tree
from brachyplan.store.tree import read_tree, write_tree

FORMAT_VERSION = 1
_FORMAT = "BrachyPlan workspace"


def is_workspace(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in (".h5", ".hdf5") or bool(h5py.is_hdf5(path)))


def encode_workspace(workspace: Workspace) -> bytes:
    """Built in memory, so that a failing disk is an ordinary error of whoever writes the bytes."""
    stream = BytesIO()
    # From format 1.10 on, HDF5 keeps checksums of its own bookkeeping.
    with h5py.File(stream, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format=np.bytes_(_FORMAT),
            format_version=FORMAT_VERSION,
            written_by=np.bytes_(version("brachyplan")),
        )
        fronts = [front_to_tree(workspace.case, front) for front in workspace.fronts]
        write_tree(file, {"case": case_to_tree(workspace.case), "fronts": fronts, "active_front": workspace.active})
    return stream.getvalue()


def read_workspace(path: Path) -> Workspace:
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs.get("format") != _FORMAT.encode():
                raise InputError(f"{path} is not a BrachyPlan workspace. Open the DICOM export instead.")
            if (found := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has workspace format {found}, from a newer BrachyPlan. Update to open it.")
            tree = read_tree(file)
        case = case_from_tree(tree["case"])
        return Workspace(case, tuple(front_from_tree(case, front) for front in tree["fronts"]), tree["active_front"])
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check the file's permissions.") from error
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged, or is no workspace. Restore it from a copy, or open the DICOM export again."
        ) from error
