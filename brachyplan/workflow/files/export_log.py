"""The record of which plans were exported, and when."""

import os
import stat
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from brachyplan.model.errors import InputError
from brachyplan.planning.workspace import ExportRecord, Workspace
from brachyplan.store import is_workspace, read_workspace
from brachyplan.store.workspace_file import with_exports_added
from brachyplan.workflow.files.output import write_files
from brachyplan.workflow.plans.picked_plans import Picked


def export_records(workspace: Workspace, picked: Sequence[Picked], folder: Path) -> tuple[ExportRecord, ...]:
    """A record for each plan of `workspace` that has just been written to `folder`."""
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return tuple(
        ExportRecord(
            label=chosen.plan.label,
            run=workspace.fronts.index(workspace.front) + 1 if chosen.number else None,
            exported_at=now,
            folder=str(folder.absolute()),
            dwell_times_s=tuple(chosen.plan.dwell_times_s.tolist()),
            is_pulsed=bool(chosen.plan.implant.pulses),
            run_name=workspace.front.name if chosen.number else "",
            is_on_case_needles=chosen.plan.implant.is_same_as(workspace.case.implant),
        )
        for chosen in picked
    )


def check_record_file(path: Path, workspace: Workspace) -> None:
    """Refuse a file for the records that is not a saved workspace of the same patient."""
    if not is_workspace(path) or read_workspace(path).case.records.patient != workspace.case.records.patient:
        raise InputError(f"{path} is not this patient's workspace, so it cannot record the export. Save it first.")


def record_in_file(path: Path, records: Sequence[ExportRecord]) -> list[str]:
    """Add the records to the case at `path`, if it is a saved workspace. Returns a warning if that fails."""
    try:
        if is_workspace(path):
            _add_to_file(path, records)
    except InputError as error:
        return [f"The export is complete, but the workspace has no record of it. {error}"]
    return []


def _add_to_file(path: Path, records: Sequence[ExportRecord]) -> None:
    """Rewrite the file as it is now, whole or not at all. Nothing else in it changes."""
    try:
        target = path.resolve()  # a link must stay one
        if not (os.access(target, os.W_OK) and target.stat().st_mode & stat.S_IWUSR):
            raise InputError(f"{path} is read-only. To keep such a record, export from a copy that may be written.")
        write_files([(target, with_exports_added(target.read_bytes(), records))])
    except (OSError, LookupError, ValueError) as error:
        raise InputError(f"{path} can no longer be read. Check that it is still there, and whole.") from error
