"""A given fraction from the workspace that it was planned in."""

from pathlib import Path

import numpy as np

from brachyplan.evaluation.dvh import dose_of_plan
from brachyplan.evaluation.indices import dose_to_hottest
from brachyplan.evaluation.outcome import point_dose_gy
from brachyplan.evaluation.scorer import scoring_points_mm
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.given import GivenDvh, GivenFraction, given_count
from brachyplan.planning.workspace import ExportRecord, Workspace
from brachyplan.report.text.times import total_time_text
from brachyplan.store import is_workspace
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.plans.picked_plans import pick_one

# Of a structure's volume. They crowd at both ends, where the dose changes fastest.
_TAIL = np.geomspace(1e-5, 0.05, 120)
_SHARES = np.r_[0, _TAIL, np.linspace(0.05, 0.95, 181), 1 - _TAIL, 1]


def read_earlier(path: Path) -> Workspace:
    """The workspace of an earlier fraction, if its plans can be scored."""
    if not (path.is_file() and is_workspace(path)):
        raise InputError(
            f"{path} is no workspace. Name the .h5 file that the earlier fraction was saved in, or type its doses."
        )
    workspace = open_workspace(path, Choices())
    if questions := workspace.case.questions:
        raise InputError(f"{path.name} has an open question. {questions[0].cause} Open it, settle that, and save it.")
    return workspace


def likely_plans(workspace: Workspace) -> list[Plan]:
    """The different plans that were exported from a workspace; or else its only plan; or else none."""
    exported = {record.dwell_times_s: _exported_plan(workspace, record) for record in workspace.exports}
    if exported:
        return [plan for plan in exported.values() if plan] if all(exported.values()) else []
    plans = workspace.case.records.plans
    return [plans[0].plan] if len(plans) == 1 and not workspace.fronts else []


def plans_by_title(workspace: Workspace) -> dict[str, Plan]:
    """The plans to choose the given one from: the exported ones, the case's own, and those of the active run."""
    plans = likely_plans(workspace) if workspace.exports else []
    plans += [imported.plan for imported in workspace.case.records.plans]
    plans += (
        [workspace.front.named_plan(row + 1) for row in range(len(workspace.front.plans))] if workspace.fronts else []
    )
    return {f"{plan.label} ({total_time_text(plan)})": plan for plan in plans}


def _exported_plan(workspace: Workspace, record: ExportRecord) -> Plan | None:
    """The plan with the times as they were exported, even if it was edited since. None if its implant is gone."""
    plans = [imported.plan for imported in workspace.case.records.plans]
    same = [
        plan.implant
        for plan in (*plans, *(one.plan for front in workspace.fronts for one in front.plans))
        if record.is_of(plan)
    ]
    if record.run and record.run <= len(workspace.fronts):
        same.append(workspace.fronts[record.run - 1].implant)
    same += [workspace.case.implant] if record.is_on_case_needles else []
    same += [plan.implant for plan in plans if plan.label == record.label and not record.is_deleted]
    if not same or len(same[0].positions_mm) != len(record.dwell_times_s):
        return None
    run = f" of {record.run_name or f'run {record.run}'}" if record.run and len(workspace.fronts) > 1 else ""
    return Plan(f"{record.label}{run}, exported", same[0], np.array(record.dwell_times_s))


def given_from(workspace: Workspace, name: str, plan: Plan | str | None, count: int | None) -> GivenFraction:
    """The fraction that a plan of the workspace in the file `name` gave, `count` times. None is refused if in doubt."""
    case = workspace.case
    if not isinstance(plan, Plan):
        plan = _plan_called(workspace, name, plan)
    if count is None and case.fractions > 1:
        raise InputError(
            f"The RT Plan of {name} has {case.fractions} fractions, and does not tell how many were given. Say so, as "
            f"in '{name}; fractions={case.fractions}'."
        )
    roles = {role.name for role in case.protocol.roles}
    others = {point.name.casefold(): point for point in case.points if point.name.casefold() not in roles}
    # A point that has a structure's name gets a role of this name.
    points = {f"{key} point": point for key, point in others.items() if f"{key} point" not in roles}
    points |= {**others, **case.point_roles}
    return GivenFraction(
        origin=f"{name}, {plan.label}",
        count=count or 1,
        pulses=plan.implant.pulses,
        dvhs=_dvhs(case, plan),
        points_gy={key: point_dose_gy(case, plan, point) for key, point in points.items()},
        patient=case.records.patient,
        positions_mm=plan.implant.positions_mm,
        preceding=given_count(case.given),
    )


def _plan_called(workspace: Workspace, name: str, word: str | None) -> Plan:
    likely = likely_plans(workspace)
    if word is None and len(likely) == 1:
        return likely[0]
    exported = "; ".join(f"export {number} is {plan.label}" for number, plan in enumerate(likely, start=1))
    if word is None and likely:
        raise InputError(
            f"Several plans were exported from {name}: {exported}. Say which was given, as in '{name}; plan=export 1'."
        )
    if word is None:
        raise InputError(
            f"{name} does not tell which of its plans was given. Say so by its number or label, as in "
            f"'{name}; plan=7' or '{name}; plan=imported'."
        )
    by_word = {f"export {number}": plan for number, plan in enumerate(likely, start=1) if workspace.exports}
    try:
        return by_word.get(word.casefold()) or pick_one(workspace, word).plan
    except InputError as error:
        raise InputError(f"{name}: {str(error).replace('--plan ', 'plan= ')}") from error


def _dvhs(case: Case, plan: Plan) -> dict[str, GivenDvh]:
    """The DVH of every structure, on the points that score it. It is exact at the case's own criteria."""
    roles = {role.name for role in case.protocol.roles}
    structures = {
        structure.name.casefold(): structure
        for structure in case.structures
        if structure.slabs and not case.role_of(structure) and structure.name.casefold() not in roles
    }
    dose_at, dvhs = dose_of_plan(case.source, plan), {}
    for key, structure in (structures | dict(case.roles)).items():
        own = [criterion.volume.share_of(structure.volume_cc) for criterion in case.criteria if criterion.role == key]
        shares, rising_gy = np.unique(np.r_[_SHARES, own]), np.sort(dose_at(scoring_points_mm(structure)))[None]
        doses_gy = np.array([dose_to_hottest(rising_gy, share)[0] for share in shares], float)
        dvhs[key] = GivenDvh(structure.volume_cc, shares, doses_gy)
    return dvhs
