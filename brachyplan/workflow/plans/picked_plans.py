"""The plans that a word stands for: a number, best, all, imported, or a label."""

import re
from dataclasses import dataclass

from brachyplan.model.errors import InputError, Question
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.named_plans import best_coverage_within_limits, five_plans
from brachyplan.planning.workspace import Workspace

IMPORTED = "imported"


@dataclass(frozen=True, eq=False)
class Picked:
    """A plan that the user has named or selected."""

    name: str  # fit for a file's name: 7, 42.5, or a label's letters
    plan: Plan
    number: float | None = None  # on the active front


def pick(workspace: Workspace, word: float | str) -> list[Picked]:
    """The plans that a word stands for. A number is always the front's, even if a plan has it as its label."""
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


def pick_one(workspace: Workspace, word: float | str | None, is_plan_file_given: bool = False) -> Picked:
    """The one plan that a word stands for. Without a word, the imported plan if there is no doubt which.

    A pre-plan has none, and gives its most balanced plan.
    """
    if word is not None:
        if len(picked := pick(workspace, word)) > 1:
            raise InputError("This takes one plan at a time. Give --plan a number, best, or a label.")
        return picked[0]
    imported = [plan for plan in workspace.case.records.plans if plan.file_name]
    if len(imported) > 1 and not is_plan_file_given and not workspace.fronts:
        names = tuple(plan.file_name for plan in imported)
        raise Question("plan", "The case holds several RT Plans.", "Choose one with --plan-file", names)
    if workspace.case.records.is_pre_plan:
        return pick(workspace, "best")[0]
    return picked_plan(imported[0].plan)


def named_numbers(front: Front) -> list[int | None]:
    """The numbers of the `FIVE_PLANS`, of the most balanced plan, and of the best within the organ limits, if any."""
    return [*five_plans(front).values(), front.best_number, best_coverage_within_limits(front)]
