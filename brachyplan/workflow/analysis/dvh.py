"""Indices and DVH curves on request, with a plain statement of which dose they are of."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from brachyplan.dicom import read_grid_records
from brachyplan.evaluation.dvh import TABLE_DOSES_GY, DoseAt, StructureIndices, dose_of_plan, structure_indices
from brachyplan.evaluation.score import DVH_DOSES_PCT
from brachyplan.evaluation.verification.vendor_dose import agreements
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.index import Index
from brachyplan.model.records import FileChoices, GridRecords, ImportedPlan
from brachyplan.report.tables.dvh import curves_csv, curves_tabbed
from brachyplan.report.text.times import of_all_pulses
from brachyplan.store import is_workspace
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices, checked_aim_gy
from brachyplan.workflow.files.output import check_new, write_files
from brachyplan.workflow.plans.picked_plans import pick_one


@dataclass(frozen=True, eq=False)
class IndexTable:
    """The value of each index in each structure, and its curve at `TABLE_DOSES_GY`."""

    indices: Sequence[Index]
    rows: list[StructureIndices]
    dose: str  # which, in words
    fractions: int | None  # None where the files do not say how many fractions the dose is of
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """The fields of `dvh --json`."""
        structures = [
            {
                "name": row.structure.name,
                "volume_cc": row.structure.volume_cc,
                "indices": row.values,
                "outside_grid_pct": row.outside_pct,
            }
            for row in self.rows
        ]
        units = {index.name: index.unit for index in self.indices}
        return {
            "structures": structures,
            "units": units,
            "dose": self.dose,
            "fractions": self.fractions,
            "warnings": self.warnings,
        }


def plan_indices(
    path: Path, choices: Choices, indices: Sequence[Index], plan: str | None, where: Sequence[str] = ()
) -> IndexTable:
    """The indices of the TG-43 dose of one plan of the case at `path`; by default its imported plan."""
    workspace = open_workspace(path, choices)
    case, picked = workspace.case, pick_one(workspace, plan, choices.files.plan is not None, where).plan
    fractions = case.fractions
    of_plan = f"'{picked.label}'{of_all_pulses(picked.implant)}"
    dose = f"TG-43 dose of one fraction{_of(fractions)} of {of_plan}, with the source {case.source.id}."
    rows = _rows(path, case.structures, dose_of_plan(case.source, picked), indices, _aim_gy(case, indices))
    return IndexTable(indices, rows, dose, fractions, [*case.dose_warnings, *_gaps(rows)])


def grid_indices(path: Path, choices: Choices, indices: Sequence[Index]) -> IndexTable:
    """The indices of the imported RT Dose. The RT Plan is not needed, but gives the fractions and the aim."""
    case: Case | None
    if is_workspace(path):
        stored = open_workspace(path, choices).case
        records, case = _stored_grid(path, stored), stored
    else:
        records = read_grid_records(path, choices.files)
        case = _case_of(path, choices, records)
    grid, warnings = records.dose, [note.text for note in records.notes if note.is_warning]
    if case:
        warnings = list(dict.fromkeys((*case.dose_warnings, *warnings)))
    fractions = records.fractions if records.plan_file else None
    if case and (factor := _miscounted(case, _owner(case, grid.label))) != 1:
        grid = replace(grid, voxels=grid.voxels * factor)
        held = "one fraction" if factor > 1 else "all fractions"
        warnings.append(f"{grid.label} holds {held}, whatever it says: only so does it agree with the plan's times.")
    if fractions:
        dose = f"Dose of one fraction{_of(fractions)}, from {grid.label}."
    else:
        dose = f"Dose as {grid.label} holds it. Without its RT Plan, it is not known of how many fractions that is."
    aim_gy = checked_aim_gy(choices.aim_gy) if choices.aim_gy is not None else _aim_gy(case, indices)
    rows = _rows(path, records.structures, grid.values_at, indices, aim_gy)
    return IndexTable(indices, rows, dose, fractions, warnings + _gaps(rows))


def plan_curves(case: Case, plan: Plan) -> list[StructureIndices]:
    """The curve of every structure with contours, at `TABLE_DOSES_GY`."""
    dose_at, drawn = dose_of_plan(case.source, plan), (structure for structure in case.structures if structure.slabs)
    return [structure_indices(structure, dose_at, (), math.nan, TABLE_DOSES_GY) for structure in drawn]


def curves_for_clipboard(case: Case, plan: Plan, decimal_sign: str) -> str:
    """The table of `write_curves`, with tabs."""
    return curves_tabbed(plan_curves(case, plan), decimal_sign)


def shown_curve_pct(case: Case, plan: Plan, structure: Structure) -> Floats | None:
    """A structure's curve at `DVH_DOSES_PCT`, as a scored plan holds it for those with a role."""
    doses_gy = DVH_DOSES_PCT / 100 * case.aim_gy
    return structure_indices(structure, dose_of_plan(case.source, plan), (), math.nan, doses_gy).curve_pct


def write_curves(rows: Sequence[StructureIndices], path: Path, overwrite: bool) -> None:
    """Write the curves as CSV."""
    check_new(path, ".csv", overwrite)
    write_files([(path, curves_csv(rows).encode())])


def _stored_grid(path: Path, case: Case) -> GridRecords:
    for imported in case.records.plans:
        if imported.dose:
            return GridRecords(
                case.structures, imported.dose, case.records.notes, imported.file_name, imported.fractions
            )
    raise InputError(f"{path} holds no imported dose grid. Leave out --from-rtdose, or give the DICOM export.")


def _case_of(path: Path, choices: Choices, records: GridRecords) -> Case | None:
    """The case of the grid's plan, if that can be read: the plan may be of any kind."""
    if records.plan_file:
        files = FileChoices(records.plan_file, choices.files.structures, records.dose_file)
        with suppress(InputError):
            return open_workspace(path, replace(choices, files=files)).case
    return None


def _owner(case: Case, label: str) -> ImportedPlan:
    """The plan whose dose grid has this label."""
    return next((plan for plan in case.records.plans if plan.dose and plan.dose.label == label), case.records.plans[0])


def _miscounted(case: Case, imported: ImportedPlan) -> float:
    """The factor for a grid that states the wrong number of fractions."""
    of_grid = [agreement for agreement in agreements(case.source, imported) if not agreement.names]
    factors = (imported.fractions, 1 / imported.fractions)
    return next((factor for agreement in of_grid for factor in factors if agreement.is_off_by(factor)), 1)


def _aim_gy(case: Case | None, indices: Sequence[Index]) -> float:
    if not (relative := [index.name for index in indices if index.needs_aim]):
        return math.nan
    if case is None:
        raise InputError(f"{relative[0]} is in percent of the aim, which is not known. Give it with --aim-gy.")
    case.require_answers("aim")
    return case.aim_gy


def _rows(
    path: Path, structures: Sequence[Structure], dose_at: DoseAt, indices: Sequence[Index], aim_gy: float
) -> list[StructureIndices]:
    if not (drawn := [structure for structure in structures if structure.slabs]):
        raise InputError(f"{path} has no contours. Export the RT Structure Set into the same folder.")
    return [structure_indices(structure, dose_at, indices, aim_gy, TABLE_DOSES_GY) for structure in drawn]


def _gaps(rows: Sequence[StructureIndices]) -> list[str]:
    """A warning for each structure that reaches beyond the grid or lacks a value."""
    gaps = []
    for row in rows:
        missing, name = ", ".join(index for index, value in row.values.items() if value is None), row.structure.name
        if row.outside_pct:
            outside = (
                f"{row.outside_pct:.1f} % of {name} lies outside the dose grid, and counts as colder than the rest"
            )
            gaps.append(f"{outside}; it has no {missing}." if missing else f"{outside}.")
        elif missing:
            gaps.append(f"{name} is only {row.structure.volume_cc:.2f} cc, so it has no {missing}.")
    return gaps


def _of(fractions: int) -> str:
    return f" (of {fractions})" if fractions > 1 else ""
