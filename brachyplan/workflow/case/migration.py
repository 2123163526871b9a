"""A workspace whose DICOM files were read by an earlier version, brought up to date from the files inside it."""

import math
from dataclasses import replace

import numpy as np
import shapely

from brachyplan.dicom import read_again
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.case import Case
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.implant import Implant
from brachyplan.model.records import READER_VERSION, ImportedPlan, Records
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.case.revision import with_case

_SAME_MM = 0.01


def brought_up_to_date(workspace: Workspace) -> Workspace:
    """The workspace as today's reader gives it. If that changes a figure, it is scored again, with a warning."""
    before = workspace.case
    if before.records.reader_version >= READER_VERSION:
        return workspace
    records, changes = _read_again(before)
    case = review(records, Choices(), _earlier(before, records)).case()
    if not math.isclose(case.aim_gy, before.aim_gy) and not case.questions:
        changes.append(f"the aim is {case.aim_gy:g} Gy instead of {before.aim_gy:g}")
    if not changes and len(case.questions) == len(before.questions):
        kept = replace(case, roles=before.roles)  # with its derived structures, on which the figures were found
        fronts = tuple(
            replace(
                front,
                plans=tuple(replace(scored, plan=replace(scored.plan, implant=kept.implant)) for scored in front.plans),
            )
            for front in workspace.fronts
        )
        return replace(workspace, case=kept, fronts=fronts)
    if changes:
        text = (
            "An earlier version of BrachyPlan misread this case, so it was read again from the DICOM files in the "
            f"workspace, and its figures changed: {'; '.join(changes)}. Check any plan that was exported from it."
        )
        notes = (Finding(Kind.FILES, text, Severity.WARNING), *case.records.notes)
        case = replace(case, records=replace(case.records, notes=notes))
    return with_case(workspace, case)


def _read_again(case: Case) -> tuple[Records, list[str]]:
    """The records, and what changed about their structures. Positions and times stay, as the fronts rest on them."""
    records = case.records
    first, drawn = read_again(records)
    stored = {structure.number: structure for structure in records.structures}
    structures, changes = [], []
    for structure in drawn.structures:
        old = stored.get(structure.number)
        if old and _is_same_shape(old, structure):
            structures.append(old)
        else:
            structures.append(structure)
            was = f"instead of {old.volume_cc:.2f}" if old else "and was left out"
            changes.append(f"{structure.name} has {structure.volume_cc:.2f} cc {was}")
    changes += [f"{unread.name} is left out" for unread in drawn.unread if unread.number in stored]

    plans = [_with_hardware(imported, first.plan.implant) for imported in records.plans]
    is_aim_open = any(question.topic == "aim" for question in case.questions)
    aims = plans[0].aims if is_aim_open else first.aims  # an open question may rest on the aims of several plans
    plans[0] = replace(plans[0], source=first.source, aims=aims, dose_points=first.dose_points)
    notes = [note for note in records.notes if note.kind is not Kind.STRUCTURE]
    notes += [*drawn.notes, *_filled_off_step(records.implant, first.plan.implant)]
    records = replace(
        records,
        plans=tuple(plans),
        structures=tuple(structures),
        unread=drawn.unread,
        points=drawn.points,
        notes=tuple(dict.fromkeys(notes)),
        reader_version=READER_VERSION,
    )
    return records, changes


def _earlier(case: Case, records: Records) -> Case:
    """The stored choices, on the structures as they are read now. One that rested on a misreading is forgotten."""
    by_number = {structure.number: structure for structure in records.structures if structure.slabs}
    roles = {role: by_number[old.number] for role, old in case.roles.items() if old.number in by_number}
    forgotten = {f"role:{role}" for role in case.roles if role not in roles}
    stated_gy = [[aim.dose_gy for aim in reading.plans[0].aims] for reading in (case.records, records)]
    if stated_gy[0] != stated_gy[1] and not any(note.is_chosen for note in case.findings_on("aim")):
        forgotten.add("aim")
    return replace(case, roles=roles, choices=tuple(note for note in case.choices if note.topic not in forgotten))


def _is_same_shape(one: Structure, other: Structure) -> bool:
    if len(one.slabs) != len(other.slabs) or not np.allclose(one.axes, other.axes, atol=1e-4):
        return False
    return all(
        np.allclose((slab.lower_mm, slab.upper_mm), (another.lower_mm, another.upper_mm), rtol=0, atol=_SAME_MM)
        and shapely.symmetric_difference(slab.region, another.region).area <= _SAME_MM * slab.region.length
        for slab, another in zip(one.slabs, other.slabs, strict=True)
    )


def _with_hardware(imported: ImportedPlan, as_read: Implant) -> ImportedPlan:
    """A plan with the hardware and parts of the first RT Plan, if it was made from that."""
    implant = imported.plan.implant
    if implant.rt_plan_dicom != as_read.rt_plan_dicom:
        return imported
    pairs = zip(implant.catheters, as_read.catheters, strict=True)
    catheters = tuple(replace(catheter, hardware=other.hardware, part=other.part) for catheter, other in pairs)
    return replace(imported, plan=replace(imported.plan, implant=replace(implant, catheters=catheters)))


def _filled_off_step(stored: Implant, as_read: Implant) -> list[Finding]:
    """A warning if positions were once filled in where their channel's step does not reach."""
    faulty = []
    for catheter, listed in zip(stored.catheters, as_read.catheters, strict=True):
        if (step_mm := listed.hardware.step_mm) and len(catheter.from_tip_mm) > len(listed.from_tip_mm):
            own_steps, listed_steps = (
                (mm - listed.from_tip_mm[0]) / step_mm for mm in (catheter.from_tip_mm, listed.from_tip_mm)
            )
            if np.allclose(listed_steps, listed_steps.round(), atol=0.05) and not np.allclose(
                own_steps, own_steps.round(), atol=0.05
            ):
                faulty.append(f"channel {catheter.number}")
    text = (
        f"In {', '.join(faulty)}, positions were filled in between the channel's steps, where the afterloader cannot "
        "stop. Plan again from the DICOM export."
    )
    return [Finding(Kind.FILES, text, Severity.WARNING)] if faulty else []
