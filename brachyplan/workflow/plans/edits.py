"""Fine-tuning one plan, and keeping it with the case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.evaluation.live_scorer import LiveScorer
from brachyplan.evaluation.outcome import point_dose_gy
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.case import Case, check_fits
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import positions_named
from brachyplan.model.limits import FARTHEST_MM
from brachyplan.model.names import plain
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion, Use, parse_criterion
from brachyplan.model.records import ImportedPlan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.repair import repaired
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.amendments import split_statement
from brachyplan.workflow.plans.added_plans import free_label
from brachyplan.workflow.plans.picked_plans import Picked


@dataclass(frozen=True)
class Edits:
    """Changes to a plan, as they are typed. They are made in the order of these fields."""

    times: Sequence[str] = ()  # "3:5=4.2"
    factors: Sequence[str] = ()  # "3=1.1" or "all=0.95"
    pulls: Sequence[str] = ()  # "100%=x,y,z"
    repair: bool = False
    normalisation: str = ""  # "prostate D90% = 105%"
    slack_pct: float | None = None  # of the repair, in place of the draft's


class DraftScorer:
    """Scores the drafts of one plan quickly enough to follow a drag, since it keeps that plan's doses."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self._case, self.plan, self._live = case, plan, LiveScorer(case, plan)

    def score(self, plan: Plan) -> ScoredPlan:
        return self._live.score(plan)

    def normalised(self, draft: Draft, text: str) -> Draft:
        """The draft, scaled as a whole to a goal such as "prostate D90% = 105%" or "point A Dpoint = 7 Gy"."""
        name, stated, _ = split_statement(text.replace("=", "<"))
        if "<" in stated and parse_criterion("", Use.REPORTED, stated).is_of_point:
            goal, points = _point_goal(self._case, name, stated)
            doses_gy = np.sort([point_dose_gy(self._case, draft.plan, point) for point in points])
            return draft.normalised(self._case, goal, doses_gy, points[0].name if len(points) == 1 else f"mean {name}")
        goal = _normalisation_goal(self._case, text)
        return draft.normalised(self._case, goal, self._live.rising_gy(draft.plan, goal.role))


def draft_of(workspace: Workspace, picked: Picked) -> Draft:
    """A draft of a plan. It keeps to its run's constraints, or without a run to the shortest and longest time."""
    settings = workspace.front.settings if workspace.fronts else RunSettings()
    of_run = settings.constraints
    constraints = of_run if picked.number else Constraints(of_run.min_dwell_s, of_run.max_dwell_s)
    ratio, slack_pct = (settings.max_dwell_ratio, settings.slack_pct) if picked.number else (0, RunSettings.slack_pct)
    draft = Draft(picked.plan, constraints, ratio, slack_pct)
    pending = workspace.pending_constraints
    return with_positions_set(workspace.case, draft, pending) if pending else draft


def with_positions_set(case: Case, draft: Draft, constraints: Constraints) -> Draft:
    """The draft with the positions that `constraints` switch off and lock, in place of those of its run.

    `constraints` name rows of the case's implant.
    """
    constraints = constraints_on(draft.plan.implant, constraints, case.implant)
    return replace(draft, constraints=replace(draft.constraints, off=constraints.off, locked_s=constraints.locked_s))


def edited(case: Case, draft: Draft, edits: Edits) -> Draft:
    """The draft with the edits made."""
    case.require_answers()
    if edits.slack_pct is not None:
        if not edits.repair:
            raise InputError("Only a repair has a slack. Add --repair, or leave out --slack-pct.")
        draft = replace(draft, slack_pct=RunSettings(slack_pct=edits.slack_pct).slack_pct)  # which checks it
    if edits == Edits():
        raise InputError("No change is asked for. Give --set, --scale, --pull, --repair or --normalise.")
    for text in edits.times:
        names, (time_s,) = _numbers(text, 1, "3:5=4.2")
        draft = draft.with_time(positions_named(draft.plan.implant, names), time_s)
    for text in edits.factors:
        names, (factor,) = _numbers(text, 1, "3=1.1 or all=0.95")
        if names.casefold() == "all":
            draft = draft.scaled_whole(factor)
        else:
            draft = draft.scaled(positions_named(draft.plan.implant, names), factor)
    for text in edits.pulls:
        as_list = "pull=" + text.replace("%", "").replace("=", ",")
        _, (dose_pct, *point_mm) = _numbers(as_list, 4, "100%=12.5,-3,20", text)
        draft = draft.pulled(case, np.array(point_mm), dose_pct)
    if edits.repair:
        draft = repaired(case, draft)
    if edits.normalisation:
        draft = DraftScorer(case, draft.plan).normalised(draft, edits.normalisation)
    return draft


def _normalisation_goal(case: Case, text: str) -> Criterion:
    name, stated, _ = split_statement(text.replace("=", "<"))
    roles = [role for role, structure in case.roles.items() if plain(name) in (plain(role), plain(structure.name))]
    if not roles or "<" not in stated:
        raise InputError(f"'{text}' is nothing to normalise to. Write it like '{next(iter(case.roles))} D90% = 105%'.")
    check_fits(case, goal := parse_criterion(roles[0], Use.REPORTED, stated))
    return goal


def _point_goal(case: Case, name: str, stated: str) -> tuple[Criterion, list[NamedPoint]]:
    """The goal for a named point, and that point. A name without its side, such as "point A", means both sides."""
    names = {plain(name), plain(f"{name} left"), plain(f"{name} right")}
    by_role = {role: point for role, point in case.point_roles.items() if names & {plain(role), plain(point.name)}}
    if not (points := list(by_role.values()) or [point for point in case.points if plain(point.name) in names]):
        known = ", ".join(point.name for point in case.points) or "none"
        raise InputError(f"There is no point '{name}' to normalise to. The case has: {known}.")
    goal = parse_criterion(next(iter(by_role), name), Use.REPORTED, stated)
    if by_role:
        check_fits(case, goal)
    elif goal.dose.unit == EQD2:
        raise InputError(f"{points[0].name} has no role, and so no α/β. Give its dose in Gy or %.")
    return goal, points


def with_edited_plan(case: Case, plan: Plan, label: str = "") -> tuple[Case, Plan]:
    """The case with the plan among its imported ones, and the plan under the free label that it got there."""
    plans = list(case.records.plans)
    if (label := free_label(label or plan.label, {imported.plan.label for imported in plans})) != plan.label:
        plan = replace(plan, label=label)
    plans.append(ImportedPlan(plan, "", case.records.stated_source, ()))
    return case.with_plans(plans), plan


def without_plan(case: Case, plan: Plan) -> Case:
    plans = tuple(imported for imported in case.records.plans if imported.plan is not plan)
    return case.with_plans(plans)


def _numbers(text: str, count: int, example: str, typed: str = "") -> tuple[str, list[float]]:
    """The name and the `count` numbers of a text such as "3:5=4.2"."""
    names, _, values = text.partition("=")
    try:
        numbers = [float(value) for value in (values.split(",") if count > 1 else [values.replace(",", ".")])]
    except ValueError:
        numbers = []
    if not names.strip() or len(numbers) != count or not all(abs(number) <= FARTHEST_MM for number in numbers):
        raise InputError(f"'{typed or text}' is not a change. Write it like {example}.")
    return names.strip(), numbers
