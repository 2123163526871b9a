"""Adding plans to a case: RT Plans of the same implant, and runs of the penalty planners."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

import numpy as np

from brachyplan.catalog import load_parameter_set, parameter_set_names
from brachyplan.dicom import read_added_plans
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.needles import nearest_needles
from brachyplan.model.protocol.given import given_count
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.model.records import SAME_AIM, ImportedPlan
from brachyplan.planning.kernels import prepare_planner_kernels
from brachyplan.planning.penalty.planner import PenaltyPlanner, check_roles
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.workflow.case.checks.course import fraction_findings
from brachyplan.workflow.case.checks.hardware import hardware_findings
from brachyplan.workflow.case.checks.source import mismatch, recognise_source
from brachyplan.workflow.case.checks.vendor_dose import vendor_findings, with_settled_points
from brachyplan.workflow.case.parts import with_corrected_parts

_IN_NEEDLE_MM = 1.0


def add_named(
    case: Case, word: str, on_compile: Callable[[], None] = lambda: None, implant: Implant | None = None
) -> Case:
    """The case with the plans that [LABEL=]PLAN names: an RT Plan, a folder or zip of them, or a parameter set.

    A parameter set is run on `implant`, by default the case's.
    """
    label, equals, name = word.partition("=")
    label, name = (label.strip(), name) if equals and not Path(word).exists() else ("", word)
    path = Path(name)
    if name and path.exists() and path.suffix.casefold() != ".toml":
        return add_rt_plans(case, path, label)
    if not (path.is_file() or name.casefold() in parameter_set_names()):
        raise InputError(
            f"There is no plan '{name}'. Give an RT Plan, a parameter set's TOML file, or one of: "
            f"{', '.join(parameter_set_names())}."
        )
    parameters = load_parameter_set(name)
    return add_penalty_plan(case, replace(parameters, name=label or parameters.name), on_compile, implant)


def add_rt_plans(case: Case, path: Path, label: str = "") -> Case:
    """The case with the RT Plans at `path`, their times converted to the case's source strength.

    A plan of another patient, source model or implant is refused.
    """
    for imported, notes in read_added_plans(path, case.records):
        _check_source(case, imported)
        _check_needles(case, imported)
        name, plan = imported.file_name, imported.plan.for_source_of(case.implant)
        if (factor := plan.total_time_s / (imported.plan.total_time_s or math.nan)) != 1 and factor > 0:
            notes.append(
                Finding(Kind.FILES, f"The times of {name} are multiplied by {factor:.4f}, for the case's source.")
            )
        if imported.aims and not math.isclose(aim_gy := imported.aims[0].dose_gy, case.aim_gy, rel_tol=SAME_AIM):
            text = f"{name} aims at {aim_gy_text(aim_gy)}, and is scored against {aim_gy_text(case.aim_gy)}."
            notes.append(Finding(Kind.FILES, text, Severity.WARNING))
        case = _with_plan(case, replace(imported, plan=plan), label, notes)
    return case


def add_penalty_plan(
    case: Case, parameters: ParameterSet, on_compile: Callable[[], None] = lambda: None, implant: Implant | None = None
) -> Case:
    """The case with the plan that a penalty planner makes from these parameters, on `implant` or else the case's."""
    planned = case.with_implant(implant or case.implant)
    planned.require_needles()
    planner = PenaltyPlanner(planned, parameters)
    prepare_planner_kernels(on_compile)
    return _with_plan(case, ImportedPlan(planner.plan(parameters), "", case.records.stated_source, ()), "", [])


def checked_parameters(case: Case, given: ParameterSet | str | Path) -> ParameterSet:
    """A parameter set, or that of a name or file. One that does not suit the case's roles is refused."""
    check_roles(case, parameters := given if isinstance(given, ParameterSet) else load_parameter_set(given))
    return parameters


def _with_plan(case: Case, added: ImportedPlan, label: str, notes: list[Finding]) -> Case:
    """The case with one more plan. One that is there already only takes the label, unless its RT Plan was lost."""
    plans = list(case.records.plans)
    place = next((index for index, known in enumerate(plans) if _is_same(known, added)), len(plans))
    if place < len(plans) and plans[place].plan.implant.rt_plan_dicom:
        added, notes = plans[place], []
    label, taken = label or added.plan.label, {known.plan.label for index, known in enumerate(plans) if index != place}
    label = free_label(label, taken)
    plans[place : place + 1] = [replace(added, plan=replace(added.plan, label=label))]
    records = replace(case.records, plans=tuple(plans), notes=tuple(dict.fromkeys((*case.records.notes, *notes))))
    records = with_settled_points(with_corrected_parts(records, {}), case.source)
    fractions = fraction_findings(records, case.protocol, case.protocol.course.fractions, given_count(case.given))
    others = [
        choice for choice in case.choices if choice.kind not in (Kind.VENDOR_DOSE, Kind.NO_VENDOR_DOSE, Kind.HARDWARE)
    ]
    findings = (*others, *vendor_findings(records, case.source), *hardware_findings(records), *fractions)
    return replace(case, records=records, choices=tuple(dict.fromkeys(findings)))


def free_label(label: str, taken: set[str]) -> str:
    """The label, or if that is taken the first free one of "label (2)", "label (3)" and so on."""
    candidates = chain([label], (f"{label} ({number})" for number in count(2)))
    return next(candidate for candidate in candidates if candidate not in taken)


def _is_same(known: ImportedPlan, added: ImportedPlan) -> bool:
    implant = known.plan.implant
    is_delivered_alike = not implant.rt_plan_dicom or (
        known.fractions == added.fractions and not implant.hardware_differences(added.plan.implant)
    )
    return (
        is_delivered_alike
        and known.plan.parameters == added.plan.parameters
        and known.plan.implant.is_same_as(added.plan.implant)
        and np.array_equal(known.plan.dwell_times_s, added.plan.dwell_times_s)
    )


def _check_source(case: Case, imported: ImportedPlan) -> None:
    if imported.source == case.records.stated_source:
        return
    try:
        source, _ = recognise_source(imported)
        is_alike = source.id == case.source.id or source.fingerprint == case.source.fingerprint
        fault = "" if is_alike else f"is for {source.name}, and the case has {case.source.name}"
    except Question:
        fault = mismatch(imported.source, case.source)
    if fault:
        raise InputError(f"{imported.file_name} {fault}, and the model changes the dose. Open it as a case of its own.")


def _check_needles(case: Case, imported: ImportedPlan) -> None:
    implant = imported.plan.implant
    _, _, away_mm = nearest_needles(case.implant, implant.positions_mm)
    # The case's own positions may lie a little off their path.
    to_positions_mm = np.linalg.norm(implant.positions_mm[:, None] - case.implant.positions_mm, axis=2).min(axis=1)
    away_mm = np.minimum(away_mm, to_positions_mm)
    if away_mm.max() > _IN_NEEDLE_MM:
        catheter, _ = implant.locate(int(away_mm.argmax()))
        raise InputError(
            f"{imported.file_name} is of another implant: its channel {catheter.number} runs {away_mm.max():.1f} mm "
            "from the nearest needle of the case. Open it as a case of its own."
        )
