"""Checking exported files against the plan that was meant."""

import numpy as np

from brachyplan.dicom import DOSE_CEILING_AIMS, PlanExport
from brachyplan.evaluation.verification.vendor_dose import agreements, on_grid
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.workflow.case.checks.vendor_dose import plan_with_settled_points

READ_BACK = "The files were read back: their positions, times, dose, fractions and channel hardware are the plan's."
_SAME_TIME_S = 1e-6
_SAME_PATH_MM = 0.01
_SAME_DOSE = 0.005  # of the compiled kernel to the formula
_SAME_DOSE_AIMS = DOSE_CEILING_AIMS / 2**16  # one step of the pixels


def difference_on_disk(
    case: Case, export: PlanExport, plan: Plan, dose: Volume | None, *on_disk: tuple[str, bytes] | None
) -> str:
    """The first way in which the files differ from the plan and its dose, in words; empty if there is none.

    `on_disk` has the name and content of the RT Plan and of the RT Dose. The dose is also computed anew from the
    file's own times.
    """
    plan_file, dose_file = on_disk
    if plan_file is None:
        return "it is empty"
    found = export.read_back(plan_file, dose_file)
    imported, grid = found.imported, found.dose
    if not imported.plan.implant.is_same_as(plan.implant):
        return "its positions, pulses or source strength differ"
    if not np.allclose(imported.plan.dwell_times_s, plan.dwell_times_s, rtol=0, atol=_SAME_TIME_S):
        return "its dwell times differ"
    if changed := found.changes + plan.implant.hardware_differences(imported.plan.implant, may_omit=False):
        return f"its {' and '.join(changed)} differ"
    if not _has_same_proposal(plan.implant, imported.plan.implant):
        return "its proposed needles differ"
    checks = agreements(case.source, plan_with_settled_points(imported, case.source))
    if any(check.within_pct > 100 * _SAME_DOSE for check in checks):
        return "its point doses do not follow from its times"
    if dose and grid:
        step_gy, meant_gy = _SAME_DOSE_AIMS * case.aim_gy, np.minimum(dose.voxels, DOSE_CEILING_AIMS * case.aim_gy)
        if grid.voxels.shape != meant_gy.shape or np.abs(grid.voxels - meant_gy).max() > step_gy:
            return "its dose grid differs"
        anew = on_grid(case.source, imported.plan, grid)
        if anew and np.isclose(anew.stored_gy, anew.computed_gy, rtol=_SAME_DOSE, atol=step_gy).mean() < 0.99:
            return "its dose grid does not follow from its times"
    return ""


def _has_same_proposal(meant: Implant, found: Implant) -> bool:
    """Whether the same needles are proposed, with the same holes and tips, and with no hardware but their own."""
    if [needle.hole for needle in meant.used_catheters] != [needle.hole for needle in found.used_catheters]:
        return False
    return all(
        ours.hardware == theirs.hardware and np.abs(ours.path_mm[0] - theirs.path_mm[0]).max() <= _SAME_PATH_MM
        for ours, theirs in zip(meant.proposed_catheters, found.proposed_catheters, strict=True)
    )
