"""Other plans with the scores of a chosen one, kept with the case."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.errors import check_seed
from brachyplan.planning.kernels import prepare_kernels
from brachyplan.planning.refine.alternatives import Alternative, find_alternatives
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.wording import contrast_text
from brachyplan.workflow.analysis.summary import plan_summaries
from brachyplan.workflow.plans.edits import draft_of, with_edited_plan
from brachyplan.workflow.plans.picked_plans import Picked


@dataclass(frozen=True, eq=False)
class Alternatives:
    """A plan, and the alternatives that were found for it."""

    case: Case  # with them among its plans
    given: ScoredPlan
    found: tuple[Alternative, ...]

    def summary(self) -> dict[str, Any]:
        """The fields of `alternatives --json`."""
        given, *others = plan_summaries(self.case, [self.given, *(alternative.scored for alternative in self.found)])
        rows = [
            fields
            | {
                "dose_difference_pct": alternative.contrast.difference_pct,
                "description": contrast_text(self.case, alternative.contrast),
                "dwell_times_s": alternative.scored.plan.dwell_times_s.tolist(),
            }
            for alternative, fields in zip(self.found, others, strict=True)
        ]
        return {"plan": given, "alternatives": rows}


def alternatives(
    workspace: Workspace,
    picked: Picked,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda fraction: None,
    on_compile: Callable[[], None] = lambda: None,
) -> Alternatives:
    """Find plans with the picked one's LCI and LSI but another dose, and add them to the case."""
    check_seed(seed)
    prepare_kernels(on_compile, "gradient")
    case, labelled = workspace.case, []
    given, others = find_alternatives(case, draft_of(workspace, picked), seed, on_progress)
    for number, alternative in enumerate(others, start=1):
        plan = replace(
            alternative.scored.plan,
            edits=(f"alternative to {given.label}. {contrast_text(case, alternative.contrast)}",),
        )
        case, plan = with_edited_plan(case, plan, f"{given.label}, alternative {number}")
        labelled.append(replace(alternative, scored=replace(alternative.scored, plan=plan)))
    return Alternatives(case, given, tuple(labelled))
