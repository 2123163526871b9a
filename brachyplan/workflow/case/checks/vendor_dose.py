"""How the dose agrees with the planning system's own and with the source's table, in words."""

import math
from dataclasses import replace

from brachyplan.evaluation.verification.source_tables import check_formula
from brachyplan.evaluation.verification.vendor_dose import (
    CLEAR_MM,
    GRID_SHARE_PCT,
    TOLERANCE_PCT,
    Agreement,
    agreements,
)
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted
from brachyplan.model.records import ImportedPlan, Records, StatedAim
from brachyplan.model.source import SourceModel

_MOST_LISTED = 4
_NEAR_ONE_FRACTION = 0.15  # relative; a mismatch of this size is then reported against one fraction


def with_settled_points(records: Records, source: SourceModel) -> Records:
    """The records, with point doses read as one fraction's where only that fits the plan's times.

    DICOM means all fractions by Target Prescription Dose, but Oncentra Brachy stores the dose of one there.
    """
    plans = tuple(plan_with_settled_points(imported, source) for imported in records.plans)
    return records if plans == records.plans else replace(records, plans=plans)


def plan_with_settled_points(imported: ImportedPlan, source: SourceModel) -> ImportedPlan:
    """What `with_settled_points` makes of one plan. Its aim follows if it stands at a point."""
    fractions = imported.fractions
    if (
        fractions == 1
        or imported.points_hold_one_fraction
        or not any(point.is_prescribed for point in imported.dose_points)
    ):
        return imported
    points = tuple(
        replace(point, dose_gy=point.dose_gy * fractions) if point.is_prescribed and point.dose_gy else point
        for point in imported.dose_points
    )
    errors = [
        [abs(math.log1p(agreement.median_pct / 100)) for agreement in agreements(source, reading) if agreement.names]
        for reading in (replace(imported, dose=None), replace(imported, dose=None, dose_points=points))
    ]
    if not errors[1] < errors[0] or errors[1][0] > _NEAR_ONE_FRACTION:
        return imported
    aims = tuple(
        StatedAim(aim.dose_gy * fractions, "Target Prescription Dose, which holds one fraction's")
        if aim.is_at_point
        else aim
        for aim in imported.aims
    )
    return replace(imported, dose_points=points, aims=aims, points_hold_one_fraction=True)


def vendor_findings(records: Records, source: SourceModel) -> list[Finding]:
    """How the dose agrees with each that the planning system stored: the worst first, and only a few."""
    compared = [(imported, agreement) for imported in records.plans for agreement in agreements(source, imported)]
    compared.sort(key=lambda pair: -pair[1].within_pct)
    findings = [
        Finding(Kind.VENDOR_DOSE, _text(imported, agreement), Severity.REMARK if agreement.agrees else Severity.ALARM)
        for imported, agreement in compared[:_MOST_LISTED]
    ]
    if not compared and not records.is_pre_plan:
        unchecked = "The files hold no dose of the planning system to check against, as an RT Dose or at points."
        findings.append(Finding(Kind.NO_VENDOR_DOSE, unchecked))
    return [*findings, *_source_findings(source)]


def _source_findings(source: SourceModel) -> list[Finding]:
    """What is known of the source's own data, unless they simply pass their table."""
    alarms = []
    if not source.needs_own_check and not (check := check_formula(source)).passed:
        alarms.append(f"{source.name} does not pass its own check: {check.result}.")
    if source.is_unverified:
        alarms.append(
            f"The data of {source.name} are UNVERIFIED: {source.doubt}. Check them against a table or plan of your "
            "own, with 'brachyplan commission' on the command line."
        )
    remarks = [f"The data of {source.name} were checked {source.verified_by}."] if source.verified_by else []
    return [
        *(Finding(Kind.VENDOR_DOSE, text, Severity.ALARM) for text in alarms),
        *(Finding(Kind.VENDOR_DOSE, text) for text in remarks),
    ]


def _text(imported: ImportedPlan, agreement: Agreement) -> str:
    if agreement.names:
        what, where = f"the planning system's in {agreement.file_name}", f"at {counted(len(agreement.names), 'point')}"
    else:
        what, where = (
            f"the grid in {agreement.file_name}",
            f"in {GRID_SHARE_PCT} % of voxels over {CLEAR_MM:g} mm from a dwell",
        )
    if agreement.agrees:
        return f"The dose agrees with {what} within {agreement.within_pct:.2f} % {where}."
    fractions = imported.fractions
    difference = f"by up to {agreement.within_pct:.1f} % {where} (median {agreement.median_pct:+.1f} %"
    if fractions > 1 and agreement.is_off_by(fractions):
        advice = (
            f"That file seems to hold one fraction where DICOM means all {fractions}. Check the aim of one fraction"
        )
    elif fractions > 1 and agreement.is_off_by(1 / fractions):
        advice = (
            f"That file seems to hold all {fractions} fractions where DICOM means one. Check the aim of one fraction"
        )
    elif (count := imported.plan.implant.pulse_count) > 1 and agreement.is_off_by(count):
        advice = (
            f"Either that dose is of one pulse, or the channel times are of all {count}, which would make every dose "
            "here too high. Check the time of one pulse in the planning system"
        )
    elif imported.is_dose_corrected and not agreement.names:
        return (
            f"The dose differs from {what} {difference}). That grid is marked as corrected for tissue heterogeneity, "
            "while TG-43 takes all to be water, so it cannot serve as a check. Export a TG-43 dose for that."
        )
    else:
        advice = "That usually means the wrong source model. Check the source before you use any figure"
    return f"DOSE MISMATCH: the dose differs from {what} {difference}; {TOLERANCE_PCT:g} % is allowed). {advice}."
