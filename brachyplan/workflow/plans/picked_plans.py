"""The plans that a word stands for: a number, best, all, imported, or a label."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.errors import InputError, Question
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.named_plans import best_coverage_within_limits, five_plans
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.plans.filters import check_passes, passing_numbers

IMPORTED = "imported"


@dataclass(frozen=True, eq=False)
class Picked:
    """A plan that the user has named or selected."""

    name: str  # fit for a file's name: 7, 42.5, or a label's letters
    plan: Plan
    number: float | None = None  # on the active front


def pick(workspace: Workspace, word: float | str, where: str | Sequence[str] = ()) -> list[Picked]:
    """The plans that a word stands for. A number is always the front's, even if a plan has it as its label.

    The filters of `where` narrow "best" and "all". Any other plan must pass them.
    """
    picked, where = _named(workspace, word), [where] if isinstance(where, str) else where
    wanted = str(word).strip().casefold()
    if not (where and picked[0].number and wanted in ("best", "all")):
        return [_checked(workspace, one, where) for one in picked]
    numbers = passing_numbers(workspace.case, workspace.front.plans, where)
    numbers = numbers if wanted == "all" else [workspace.front.best_among(numbers)]
    return [picked_number(workspace, number) for number in numbers]


def _checked(workspace: Workspace, picked: Picked, where: Sequence[str]) -> Picked:
    if where:
        (scored,) = workspace.pick(picked.number) if picked.number else Scorer(workspace.case).score([picked.plan])
        check_passes(workspace.case, scored, where)
    return picked


def _named(workspace: Workspace, word: float | str) -> list[Picked]:
    plans, wanted = [imported.plan for imported in workspace.case.records.plans], str(word).strip().casefold()
    labelled = [plan for plan in plans if plan.label.casefold() == wanted]
    if wanted == IMPORTED and not labelled:
        labelled = [_first_imported(workspace)]
    try:
        return [picked_number(workspace, number) for number in workspace.numbers(word)]
    except InputError as error:
        if len(labelled) == 1:
            return [picked_plan(labelled[0])]
        if not plans or (isinstance(error, Question) and not labelled):
            raise
        if labelled:
            raise InputError(
                f"Several plans are labelled '{word}'. Pick one with --plan-file, and --plan {IMPORTED}."
            ) from error
        labels = ", ".join(f"'{plan.label}'" for plan in plans[:5])
        imported = "" if workspace.case.records.is_pre_plan else f"{IMPORTED}, or "
        raise InputError(f"{error} Or give --plan {imported}a label: {labels}.") from error


def _first_imported(workspace: Workspace) -> Plan:
    if first := workspace.case.records.first_plan:
        return first.plan
    if not workspace.fronts:
        workspace.case.require_needles()
    raise InputError("A pre-plan has no imported plan. Give --plan a number, or best.")


def picked_number(workspace: Workspace, number: float) -> Picked:
    """Plan `number` of the active front."""
    return Picked(f"{number:g}", workspace.front.named_plan(number), number)


def picked_plan(plan: Plan) -> Picked:
    """A plan that is on no front."""
    name = re.sub(r"[^A-Za-z0-9]+", "-", plan.label).strip("-")[:40]
    return Picked(name if re.match("[A-Za-z]", name) else f"{IMPORTED}-{name}".strip("-"), plan)


def pick_one(
    workspace: Workspace, word: float | str | None, is_plan_file_given: bool = False, where: Sequence[str] = ()
) -> Picked:
    """The one plan that a word stands for. Without a word, the imported plan if there is no doubt which.

    A pre-plan has none, and gives its most balanced plan.
    """
    if word is not None:
        if len(picked := pick(workspace, word, where)) > 1:
            raise InputError("This takes one plan at a time. Give --plan a number, best, or a label.")
        return picked[0]
    imported = [plan for plan in workspace.case.records.plans if plan.file_name]
    if len(imported) > 1 and not is_plan_file_given and not workspace.fronts:
        names = tuple(plan.file_name for plan in imported)
        raise Question("plan", "The case holds several RT Plans.", "Choose one with --plan-file", names)
    if workspace.case.records.is_pre_plan:
        return pick(workspace, "best", where)[0]
    return _checked(workspace, picked_plan(imported[0].plan), where)


def named_numbers(front: Front, among: Sequence[int]) -> list[int | None]:
    """The numbers of the `FIVE_PLANS`, of the most balanced plan, and of the best within the organ limits, if any.

    All are `among` the given numbers. For one of the five that is not, the nearest stands in.
    """
    five = [min(among, key=lambda one: abs(one - number), default=None) for number in five_plans(front).values()]
    return [*five, front.best_among(among) if among else None, best_coverage_within_limits(front, among)]
