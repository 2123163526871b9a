"""An open case under other choices."""

from collections.abc import Iterable
from dataclasses import replace

from brachyplan.evaluation.rescoring import rescore
from brachyplan.evaluation.score import unscored
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case, check_fits
from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.corrections import plans_with_parts_of
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.records import FileChoices
from brachyplan.planning.front.front import Front
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.amendments import Amendments, ProtocolDraft
from brachyplan.workflow.case.review import Choices, review


def with_choices(workspace: Workspace, choices: Choices, name: str = "The workspace") -> Workspace:
    """The workspace with what `choices` settles anew; all else stays as it was. Errors call it by `name`."""
    if choices.files != FileChoices():
        raise InputError(f"{name} already has its files. Use --plan-file and the like with the DICOM export instead.")
    if choices == Choices():
        return workspace
    return with_case(workspace, review(workspace.case.records, choices, workspace.case).case())


def with_case(workspace: Workspace, case: Case) -> Workspace:
    """The same plans under other choices: they keep their numbers and times, and are scored again.

    While a question about `case` is open they have no figures, and none of them can be picked.
    """
    before = workspace.case
    strength_u = before.implant.air_kerma_strength_u
    if (workspace.fronts or before.records.plans) and case.implant.air_kerma_strength_u != strength_u:
        raise InputError(
            f"The workspace's dwell times hold for {strength_u:.0f} U. For another strength, plan again from the "
            "DICOM files (--strength-u)."
        )
    is_changed = _goal(case) != _goal(before)

    def rescored(front: Front) -> Front:
        plans = [scored.plan for scored in front.plans]
        if is_read_again := case.implant is not before.implant and case.implant.is_same_as(front.implant):
            plans = [replace(plan, implant=case.implant) for plan in plans]
        elif (renewed := plans_with_parts_of(case.implant, plans)) != plans:
            plans, is_read_again = renewed, True
        if case.questions:
            scored = tuple(unscored(case, plan) for plan in plans)
        else:
            scored = Scorer(case).score(plans) if is_read_again else rescore(before, case, front.plans)
        return replace(front, plans=scored, is_outdated=front.is_outdated or is_changed)

    return replace(workspace, case=case, fronts=tuple(map(rescored, workspace.fronts)))


def with_point(case: Case, name: str, position_mm: Iterable[float] | None, choices: Choices | None = None) -> Case:
    """The case with a point of the user's own at an LPS position, added or moved; with None, without that point.

    `choices` are made with it. A change that would leave a role in doubt is refused. `with_case` brings a
    workspace's plans up to date.
    """
    changed = review(case.records, replace(choices or Choices(), points={name: position_mm}), case).case()
    for question in changed.questions:
        if question.topic not in (asked.topic for asked in case.questions):
            raise question
    return changed


def with_protocol_content(case: Case, content: Amendments) -> Case:
    """The case with just the criteria, derived structures and course of `content`."""
    before, kept = case.protocol, {text.partition("=")[0].strip().casefold() for text in content.derived}
    bare = (
        replace(role, criteria=(), alpha_beta_gy=None, earlier_eqd2_gy=0.0)
        for role in before.roles
        if not role.derived or role.name in kept
    )
    draft = ProtocolDraft(case.records, replace(before, roles=tuple(bare)), case.roles, case.points)
    protocol = draft.apply(content)
    if replace(protocol, name=before.name) == before:
        return case
    changed = review(case.records, Choices(protocol=protocol, roles=draft.picked), case).case()
    changed.require_answers()
    for criterion in (criterion for criterion in protocol.criteria if criterion not in before.criteria):
        check_fits(changed, criterion)
    return changed


def _goal(case: Case) -> tuple[object, ...]:
    """All that a search aims at. Where this changes, earlier fronts are outdated."""
    steering = [criterion for criterion in case.criteria if criterion.use is not Use.REPORTED]
    doses_gy = [case.dose_gy(criterion) for criterion in steering if not criterion.is_of_part]
    roles = [criterion.role for criterion in steering]
    structures = [(case.roles[role].name, case.roles[role].volume_cc) for role in roles if role in case.roles]
    points = [case.point_roles[role].position_mm for role in roles if role in case.point_roles]
    # Where the course has passed an aim, the dose that is left does not tell by how much.
    doses_gy += [case.eqd2(criterion).given_gy for criterion in steering if criterion.dose.unit == EQD2]
    parts = [catheter.part for catheter in case.implant.catheters]
    return case.source.id, case.aim_gy, case.protocol.has_dose_margins, steering, doses_gy, structures, points, parts
