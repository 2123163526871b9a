"""Saving workspaces, protocols and parameter sets, without overwriting another file by mistake."""

from pathlib import Path

from brachyplan.catalog import parameter_set_toml
from brachyplan.catalog import protocol_toml as protocol_toml
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Patient
from brachyplan.planning.workspace import Workspace
from brachyplan.report.tables.front import front_csv
from brachyplan.store import encode_workspace, read_workspace
from brachyplan.store import is_workspace as is_workspace
from brachyplan.workflow.files.output import check_new, check_writable, write_files


def check_destinations(case: Case, path: Path, csv_path: Path | None, overwrite: bool) -> None:
    """Refuse to replace a file of another kind, or without `overwrite` another patient's workspace."""
    check_writable(*filter(None, (path, csv_path)))
    if path.is_file() and path.stat().st_size and not is_workspace(path):
        raise InputError(f"{path} exists and is not a workspace. Choose another name, ending in .h5.")
    if not overwrite and _is_binary(path) and _patient_in(path) != case.records.patient:
        raise InputError(f"{path} is not this patient's workspace. Choose another name, or replace it (--overwrite).")
    if csv_path:
        check_table_destination(csv_path)


def check_table_destination(path: Path) -> None:
    if _is_binary(path):
        raise InputError(f"{path} exists and is not a table. Choose another name, ending in .csv.")


def _is_binary(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return b"\0" in stream.read(1024)


def _patient_in(path: Path) -> Patient | None:
    try:
        return read_workspace(path).case.records.patient
    except InputError:
        return None


def save_workspace(workspace: Workspace, path: Path, csv_path: Path | None = None, overwrite: bool = False) -> None:
    """Write the workspace, and perhaps its active front as a table: both or neither."""
    check_destinations(workspace.case, path, csv_path, overwrite)
    files = [(path, encode_workspace(workspace))]
    if csv_path:
        files.append((csv_path, front_csv(workspace.case, workspace.front).encode()))
    write_files(files)


def save_protocol(protocol: Protocol, path: Path, overwrite: bool) -> list[Path]:
    check_new(path, ".toml", overwrite)
    return write_files([(path, protocol_toml(protocol).encode())])


def save_parameter_set(parameters: ParameterSet, path: Path) -> None:
    write_files([(path, parameter_set_toml(parameters).encode())])
