"""The Python interface. What is named here keeps working in every later release."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from brachyplan.dose.gpu.detection import choose_device
from brachyplan.evaluation.decay import decay_to
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.records import FileChoices
from brachyplan.planning.front.front import RunSettings, tuning_settings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.analysis import summary
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.files.export import export_plans
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.plans.added_plans import add_named
from brachyplan.workflow.plans.picked_plans import pick
from brachyplan.workflow.plans.scores import score_all


def open_case(
    path: str | Path,
    *,
    source: str | Path | None = None,
    aim_gy: float | None = None,
    protocol: str | Path | None = None,
    roles: Mapping[str, str] | None = None,
    plan_file: str | Path | None = None,
    structure_file: str | Path | None = None,
    criteria: Sequence[str] = (),
    derive: Sequence[str] = (),
    fill_positions: bool = False,
) -> Workspace:
    """Open a DICOM folder or zip, or a saved workspace. The result is a handle for the other functions."""
    files, amendments = FileChoices(plan_file, structure_file), Amendments(tuple(criteria), derived=tuple(derive))
    return open_workspace(Path(path), Choices(source, aim_gy, protocol, roles or {}, files, amendments, fill_positions))


def evaluate(workspace: Workspace, *, treatment_date: str | None = None) -> dict[str, Any]:
    """Every imported and optimised plan against the protocol, with the fields of `brachyplan evaluate --json`."""
    decay = None if treatment_date is None else decay_to(workspace.case, str(treatment_date))
    return summary.evaluation(workspace.case, score_all(workspace), decay)


def optimize(
    workspace: Workspace,
    *,
    method: str = RunSettings.method,
    start: str = RunSettings.start,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    max_dwell_ratio: float = RunSettings.max_dwell_ratio,
    min_dwell_s: float = 0.0,
    max_dwell_s: float = 0.0,
    robust: bool = False,
    control_points: int | None = None,
    device: str = "auto",
) -> Workspace:
    """A new workspace that holds one more front. The arguments are those of `brachyplan optimize`."""
    constraints = Constraints(min_dwell_s, max_dwell_s, robust=Uncertainty() if robust else None)
    settings = RunSettings(method, start, seconds, evaluations, seed, max_dwell_ratio, control_points, constraints)
    return workspace.with_front(find_front(workspace.case, settings, Watcher(), device=choose_device(device)))


def tune(
    workspace: Workspace,
    planner: str,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    random: int | None = None,
    seed: int | None = None,
    device: str = "auto",
) -> Workspace:
    """A new workspace that holds one more front. The arguments are those of `brachyplan tune`."""
    settings = tuning_settings(planner, seconds, evaluations, random, seed)
    return workspace.with_front(find_front(workspace.case, settings, Watcher(), device=choose_device(device)))


def add_plan(workspace: Workspace, plan: str | Path) -> Workspace:
    """A new workspace with an RT Plan, or the plan of a parameter set, given as to `brachyplan compare`."""
    return replace(workspace, case=add_named(workspace.case, str(plan)))


def dwell_times(workspace: Workspace, plan: float | str = "all") -> Floats:
    """Seconds at each position, in the RT Plan's order: a row for plan K, "best" or a label, or for each of "all"."""
    return np.array([one.plan.dwell_times_s for one in pick(workspace, plan)])


def save(workspace: Workspace, path: str | Path, *, overwrite: bool = False) -> None:
    """Write one HDF5 file, whole or not at all. Only with `overwrite` does it replace another patient's."""
    save_workspace(workspace, Path(path), overwrite=overwrite)


def export(
    workspace: Workspace,
    folder: str | Path,
    *,
    plan: float | str = "best",
    dose: bool = True,
    overwrite: bool = False,
    device: str = "auto",
) -> list[Path]:
    """Write plan K, "best", "all" or a label's as DICOM, and read it back. Returns the files."""
    return export_plans(workspace.case, pick(workspace, plan), Path(folder), dose, overwrite, choose_device(device))
