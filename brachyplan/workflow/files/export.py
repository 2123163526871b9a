"""Exporting plans as DICOM."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from brachyplan.dicom import PlanExport
from brachyplan.dose.device import Device, on_host
from brachyplan.dose.tg43 import dose_rate_matrix
from brachyplan.model.anatomy.volume import Grid, Volume, axial_grid
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.workflow.devices import choose_device
from brachyplan.workflow.files.output import Staging, staging
from brachyplan.workflow.files.read_back import difference_on_disk
from brachyplan.workflow.plans.picked_plans import Picked

_DOSE_SPACING_MM = 1.0
_AROUND_IMPLANT_MM = 25.0
_MOST_VOXELS = 6e6
_PLANS_AT_ONCE = 12


def existing_files(picked: Sequence[Picked], folder: Path) -> list[Path]:
    """The files that an export would replace or remove. A dose left by an earlier plan of that name counts too."""
    return [path for chosen in picked for path in _paths(chosen, folder) if path.exists()]


def export_plans(
    case: Case,
    picked: Sequence[Picked],
    folder: Path,
    with_dose: bool = True,
    overwrite: bool = False,
    device: str = "auto",
) -> list[Path]:
    """Write RP.K.dcm and RD.K.dcm for each plan K, and the files that they refer to: all or none.

    The plans are on one implant.
    """
    computing = choose_device(device)
    case.require_answers("aim")
    if empty := next((chosen.plan for chosen in picked if not chosen.plan.total_time_s), None):
        raise InputError(f"{empty.label} has no dwell time at all, so there is nothing to export. Take another plan.")
    for chosen in picked:
        _check_deliverable(case, chosen.plan)
    export = PlanExport(case, picked[0].plan)
    companions = {folder / name: content for name, content in export.companions()}
    for path, content in companions.items():
        if path.is_file() and path.read_bytes() != content:
            kind = "structure set" if path.parent == folder else "image series"
            raise InputError(f"{folder} holds another {kind}, which its plans need. Choose another folder.")
    existing = existing_files(picked, folder)
    if existing and not overwrite:
        raise InputError(f"{existing[0]} already exists. Choose another folder, or replace it (--overwrite).")
    with computing.working(), staging() as files:
        for path, content in companions.items():
            files.write(path, content)
        doses = _doses(case, [chosen.plan for chosen in picked], computing) if with_dose else [None] * len(picked)
        for chosen, dose in zip(picked, doses, strict=True):
            _write_plan(case, export, chosen.plan, dose, _paths(chosen, folder), files)
        for outdated in sorted(set(existing) - set(files.paths)):
            files.remove(outdated)
    return files.paths


def _check_deliverable(case: Case, plan: Plan) -> None:
    if plan.implant.mode != case.implant.mode:
        raise InputError(
            f"{plan.label} is {plan.implant.mode}, but its times were converted to this {case.implant.mode} case's "
            "source. To export it, open it as a case of its own."
        )
    if (pulses := plan.implant.pulses) and not pulses.has_room_for(plan.total_time_s):
        raise InputError(
            f"A pulse of {plan.label} takes {plan.total_time_s:.0f} s, but the next begins after "
            f"{pulses.interval_s:g} s. Take a shorter plan, or an RT Plan with more pulses or a stronger source."
        )


def _paths(picked: Picked, folder: Path) -> tuple[Path, Path]:
    return folder / f"RP.{picked.name}.dcm", folder / f"RD.{picked.name}.dcm"


def _write_plan(
    case: Case, export: PlanExport, plan: Plan, dose: Volume | None, paths: tuple[Path, Path], files: Staging
) -> None:
    contents = zip(paths, export.encode(plan, dose, partial(dose_rate_matrix, case.source, plan.implant)), strict=True)
    on_disk = [(path.name, files.write(path, content)) if content else None for path, content in contents]
    if fault := difference_on_disk(case, export, plan, dose, *on_disk):
        raise InputError(
            f"{paths[0].name} was not exported: read back, {fault}. Nothing was written. Commission the "
            "installation, try the CPU (--device cpu), and please report this."
        )


def dose_grid(case: Case, implant: Implant) -> Grid:
    """The RT Dose's grid: around the implant and every structure with a role, in 1 mm steps unless that is vast."""
    positions_mm = np.concatenate([case.implant.positions_mm, implant.positions_mm])
    around_mm = [positions_mm + margin for margin in (-_AROUND_IMPLANT_MM, _AROUND_IMPLANT_MM)]
    corners_mm = np.concatenate(
        around_mm + [structure.bounds_mm + np.array([[-2], [2]]) for structure in case.roles.values()]
    )
    bounds_mm = np.array([corners_mm.min(axis=0), corners_mm.max(axis=0)])
    coarsest_mm = (np.ptp(bounds_mm, axis=0).prod() / _MOST_VOXELS) ** (1 / 3)
    return axial_grid(bounds_mm, max(_DOSE_SPACING_MM, np.ceil(2 * coarsest_mm) / 2))


def _doses(case: Case, plans: list[Plan], device: Device) -> Iterator[Volume]:
    grid, engine = dose_grid(case, plans[0].implant), device.engine(case.source, plans[0].implant)
    points_mm = grid.points_mm()
    for part in device.row_chunks(len(plans), len(points_mm), _PLANS_AT_ONCE):
        doses_gy = on_host(engine.doses_gy(np.array([plan.dwell_times_s for plan in plans[part]]), points_mm))
        for plan, dose_gy in zip(plans[part], doses_gy, strict=True):
            yield Volume(plan.label, "RTDOSE", grid, dose_gy.reshape(grid.shape))
