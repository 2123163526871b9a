"""The steps by which one plan was edited, for undo and redo."""

from dataclasses import dataclass

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.implant.constraints import Constraints
from brachyplan.workflow.values import Draft


@dataclass(frozen=True)
class PositionChange:
    """Positions that were switched off, locked or freed, with the constraints before and after."""

    dwells: tuple[int, ...]
    before: Constraints
    after: Constraints


@dataclass(eq=False)
class Step:
    """The plan after one edit."""

    draft: Draft
    scored: ScoredPlan
    change: PositionChange | None = None  # that came with this step, and is undone with it
    text: str = ""  # what was done, as the Log says it


@dataclass(eq=False)
class History:
    """The steps of one plan, of which number `at` is shown. Those after it can be redone."""

    steps: list[Step]  # the first is the plan before any edit
    at: int = 0

    @property
    def draft(self) -> Draft:
        return self.steps[self.at].draft

    @property
    def scored(self) -> ScoredPlan:
        return self.steps[self.at].scored
