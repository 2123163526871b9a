"""Checking a source model against a clinic's own along-away table, or against its planning system's dose."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from brachyplan.catalog.along_away import with_table
from brachyplan.dicom import read_records
from brachyplan.dose.device import Device
from brachyplan.evaluation.verification.source_tables import Check, check_formula, check_kernel
from brachyplan.evaluation.verification.vendor_dose import GRID_SHARE_PCT, TOLERANCE_PCT, Agreement, agreements
from brachyplan.model.errors import InputError
from brachyplan.model.source import SourceModel
from brachyplan.workflow.case.checks.source import mismatch
from brachyplan.workflow.case.checks.vendor_dose import with_settled_points

_LEAST_VALUES = 10


def table_checks(source: SourceModel, path: Path, device: Device) -> list[Check]:
    """The formula and the device's kernel against the table in a CSV file."""
    tabled = with_table(source, path)
    checks = check_formula(tabled), check_kernel(tabled, device)
    if len(checks[0].labels) < _LEAST_VALUES or min(len(set(tabled.along_mm)), len(set(tabled.away_mm))) < 2:
        raise InputError(
            f"{path.name} is too small to check a source with. Give at least {_LEAST_VALUES} values outside the "
            "source, at several distances along and away."
        )
    return [replace(check, against=f"the clinic's table {path.name}") for check in checks]


def plan_checks(source: SourceModel, path: Path) -> list[Check]:
    """The formula against the doses that a planning system stored in a DICOM export: at points, and on a grid."""
    checks = []
    for imported in with_settled_points(read_records(path), source).plans:
        if imported.protocol:  # only our own exports record one
            raise InputError(
                f"{imported.file_name} was written by BrachyPlan, so its dose is no independent check. "
                "Give a plan that the planning system made."
            )
        if fault := mismatch(imported.source, source):
            raise InputError(f"{imported.file_name} {fault}. Give a plan that was made with that source.")
        checks += [_check_of(source, agreement) for agreement in agreements(source, imported)]
    if not checks:
        raise InputError(
            f"{path} holds no dose of the planning system. Export an RT Dose or dose points with the plan."
        )
    return checks


def _check_of(source: SourceModel, agreement: Agreement) -> Check:
    """It names no file, since the record is filed away and such names often hold the patient's."""
    stored_gy, computed_gy = agreement.stored_gy, agreement.computed_gy
    if agreement.names:
        against, labels = "the dose points of the clinic's plan", [f"point {n + 1}" for n in range(len(stored_gy))]
    else:
        closest = np.abs(agreement.differences_pct) <= agreement.within_pct
        stored_gy, computed_gy = stored_gy[closest], computed_gy[closest]
        against = f"the RT Dose of the clinic's plan, in the closest {GRID_SHARE_PCT} % of {len(closest)} voxels"
        labels = [f"at {dose_gy:.3g} Gy" for dose_gy in stored_gy]
    return Check(f"{source.id}: the formula", against, tuple(labels), stored_gy, computed_gy, TOLERANCE_PCT)
