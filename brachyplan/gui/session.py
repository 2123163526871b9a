"""What is open and what is selected."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QObject, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.uncertainty.robustness import Robustness
from brachyplan.gui.display import Display
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.curve import Curve
from brachyplan.planning.front.front import Front
from brachyplan.planning.workspace import ExportRecord, Selection, Workspace
from brachyplan.workflow.plans.picked_plans import Picked, picked_number, picked_plan

OnCurve: TypeAlias = tuple[Curve, float]  # a plan number between two whole ones


class Session(QObject):
    case_changed = Signal()  # another patient, or other choices; the plans' figures are new too
    opened = Signal()  # another patient, or the same one read again; it follows `case_changed`
    rescored = Signal(object)  # other choices, with the new figures by plan; it comes before `case_changed`
    plans_changed = Signal()
    plan_changed = Signal()
    reference_changed = Signal()
    between_wanted = Signal()
    constraints_changed = Signal()
    editing_changed = Signal()
    crosshair_changed = Signal()
    display_changed = Signal()
    saved_changed = Signal()
    logged = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.workspace: Workspace | None = None
        self.scoring_case: Case | None = None  # what every figure rests on; it is not renewed when plans are added
        self.path: Path | None = None  # of the workspace's file
        self.is_unsaved = False
        self.imported: tuple[ScoredPlan, ...] = ()
        self.preview: Front | None = None  # of the run in progress
        self.plan: ScoredPlan | None = None
        self.reference: ScoredPlan | None = None  # what the selected plan is compared with
        self.reference_title = ""
        self.crosshair_mm: Floats = np.zeros(3)
        self.display = Display()
        self.is_searching = False
        self.is_editing = False  # dragging then changes the plan
        self.constraints, self.uncertainty = Constraints(), Uncertainty()  # of the next run, and of the next test
        self._tested: list[Robustness] = []
        self.wanted: OnCurve | None = None  # chosen, and to be selected once it is scored
        self._between: WeakKeyDictionary[ScoredPlan, OnCurve] = WeakKeyDictionary()
        self._picked_lci_pct: float | None = None  # of the user's own choice, since the last run began

    @property
    def case(self) -> Case | None:
        return self.workspace.case if self.workspace else None

    @property
    def fronts(self) -> tuple[Front, ...]:
        return self.workspace.fronts if self.workspace else ()

    @property
    def front(self) -> Front | None:
        """The one that the slider runs along."""
        return self.preview or (self.workspace.front if self.workspace and self.fronts else None)

    @property
    def number(self) -> float | None:
        """Of the selected plan on that front; None for an imported plan."""
        return self._number_on(self.front, self.plan) if self.front and self.plan else None

    @property
    def snapshot(self) -> Workspace | None:
        """What a save writes: the workspace with the selection, which alone is no unsaved work."""
        if self.workspace is None:
            return None
        selection = Selection(imported=self.imported.index(self.plan)) if self.plan in self.imported else None
        if (number := self.wanted[1] if self.wanted else self.number) and not self.preview:
            selection = Selection(number=number)
        return replace(self.workspace, selection=selection)

    @property
    def can_export(self) -> bool:
        """An imported plan is where it came from already."""
        is_own = self.plan is not None and self.plan.plan.is_made_here
        return (self.number is not None or is_own) and self.preview is None

    @property
    def robustness(self) -> Robustness | None:
        """Of the selected plan, if it has been tested."""
        return next((one for one in self._tested if self.plan and one.plan is self.plan.plan), None)

    @property
    def picked(self) -> Picked | None:
        """The selected plan, as it is exported or reported."""
        if self.workspace is None or self.plan is None or self.preview:
            return None
        return picked_number(self.workspace, self.number) if self.number else picked_plan(self.plan.plan)

    @property
    def title(self) -> str:
        """The selected plan, in a few words."""
        if self.plan is None:
            return "No plan yet"
        if not (self.front and self.number):
            return self.plan.label if self.plan.plan.is_made_here else f"{self.plan.label} (imported)"
        if self.preview:
            return "Preview, still improving"
        run = f"Run {self.fronts.index(self.front) + 1}, " if len(self.fronts) > 1 else ""
        return run + self.front.named_plan(self.number).label

    @property
    def dwell(self) -> int | None:
        """The dwell position under the crosshair, if there is one."""
        if self.plan is None:
            return None
        distances_mm = np.linalg.norm(self.plan.plan.implant.positions_mm - self.crosshair_mm, axis=1)
        return int(distances_mm.argmin()) if distances_mm.min() < 2 else None

    def open(self, workspace: Workspace, imported: tuple[ScoredPlan, ...], path: Path | None, is_unsaved: bool) -> None:
        case, selection = workspace.case, workspace.selection or Selection()
        # The shortest and longest time are the afterloader's, and outlast a patient.
        kept = Constraints(self.constraints.min_dwell_s, self.constraints.max_dwell_s)
        self.constraints = workspace.constraints if workspace.fronts or workspace.pending_constraints else kept
        self.uncertainty = workspace.uncertainty or self.constraints.robust or self.uncertainty
        self.workspace, self.scoring_case = replace(workspace, pending_constraints=self.constraints), case
        self.imported, self.path, self.preview, self._tested, self.is_editing = imported, path, None, [], False
        self.plan = self.front.best if self.front and selection.imported is None else imported[selection.imported or 0]
        self.reference, self.reference_title = imported[0], imported[0].label
        self.crosshair_mm = case.main_target.bounds_mm.mean(axis=0)
        self.display = self.display.for_case(case)
        self.is_unsaved, self._picked_lci_pct, self.wanted = is_unsaved, None, None
        for signal in (self.case_changed, self.opened, self.plans_changed, self.plan_changed, self.saved_changed):
            signal.emit()
        self.constraints_changed.emit()
        self.editing_changed.emit()
        if selection.number:
            self.select_number(selection.number)

    def rescore(self, workspace: Workspace, scored: Mapping[Plan, ScoredPlan]) -> None:
        """`workspace` is the open one under other choices, and `scored` has the new figures of every plan in use."""
        if self.case is None or self.plan is None or self.reference is None:
            return
        self.display = self.display.for_roles(self.case, workspace.case)
        self._between |= {scored[one.plan]: place for one, place in self._between.items() if one.plan in scored}
        self.imported = tuple(scored[one.plan] for one in self.imported)
        self.plan, self.reference = scored[self.plan.plan], scored[self.reference.plan]
        self.scoring_case, self._tested = workspace.case, []
        self._keep(workspace)
        self.rescored.emit(scored)
        for signal in (self.case_changed, self.plans_changed, self.plan_changed):
            signal.emit()

    def suggested_path(self, ending: str) -> Path:
        """For a new file: named after the patient's ID, beside the workspace or in the home folder."""
        patient_id = self.case.records.patient.id if self.case else ""
        folder = self.path.parent if self.path else Path.home()
        return folder / ((re.sub(r"[^\w-]", "_", patient_id) or "case") + ending)

    def holds(self, case: Case) -> bool:
        """Whether that patient is still open, perhaps with more plans."""
        return self.case is not None and self.case.records.structures is case.records.structures

    def add_imported(self, case: Case, imported: tuple[ScoredPlan, ...]) -> None:
        """`case` is the open one with more plans, or other labels. The newest is compared with."""
        if self.workspace is None:
            return
        selected = self.imported.index(self.plan) if self.plan in self.imported else None
        self.imported, self.plan = imported, self.plan if selected is None else imported[selected]
        self._keep(replace(self.workspace, case=case))
        self.reference, self.reference_title = imported[-1], imported[-1].label
        for signal in (self.plans_changed, self.plan_changed, self.reference_changed):
            signal.emit()

    def show_edited(self, case: Case, plan: ScoredPlan, select: bool = True) -> None:
        """`case` is the open one with an edited plan added, replaced or taken back."""
        if self.workspace is None:
            return
        known = {one.plan: one for one in (*self.imported, plan)}
        self.imported = tuple(known[one.plan] for one in case.records.plans)
        if case is not self.case:
            self._keep(replace(self.workspace, case=case))
        if select:
            self.select(plan)
        self.plans_changed.emit()
        self.plan_changed.emit()

    def set_constraints(self, constraints: Constraints, uncertainty: Uncertainty | None = None) -> None:
        before = self.constraints, self.uncertainty
        self.constraints, self.uncertainty = constraints, uncertainty or self.uncertainty
        if self.workspace and (self.constraints, self.uncertainty) != before:
            self._keep(self.workspace)
        self.constraints_changed.emit()

    def add_exports(self, records: Sequence[ExportRecord]) -> None:
        if self.workspace:
            self._keep(replace(self.workspace, exports=(*self.workspace.exports, *records)))
            self.plans_changed.emit()

    def set_editing(self, is_on: bool) -> None:
        self.is_editing = is_on
        self.editing_changed.emit()

    def add_robustness(self, found: Robustness) -> None:
        self._tested.insert(0, found)
        self.plan_changed.emit()

    def compare_with(self, plan: ScoredPlan, title: str = "") -> None:
        if plan is not self.reference:
            self.reference, self.reference_title = plan, title or plan.label
            self.reference_changed.emit()

    def hold(self) -> None:
        """Compare with the selected plan from now on."""
        if self.plan:
            self.compare_with(self.plan, self.title if self.number else "")

    def mark_saved(self, saved: Workspace, path: Path) -> None:
        self.path, self.is_unsaved = path, saved is not self.workspace
        self.saved_changed.emit()

    def select(self, plan: ScoredPlan) -> None:
        """Selecting a plan of another run makes that run the active one."""
        self._picked_lci_pct, self.wanted = plan.lci_pct, None
        run = next((index for index, front in enumerate(self.fronts) if self._number_on(front, plan)), None)
        if plan is self.plan or (self.preview and run is not None):
            return
        self.plan = plan
        if self.workspace and run is not None and self.fronts[run] is not self.front:
            self._keep(replace(self.workspace, active=run))
            self.plans_changed.emit()
        self.plan_changed.emit()

    def select_number(self, number: float) -> None:
        """A plan between the numbered ones needs scoring. Until that is done, a neighbour stays selected."""
        if (front := self.front) is None:
            return
        number = min(max(number, 1), len(front.plans))
        is_between = front.curve is not None and number % 1 != 0 and self.preview is None
        if not (is_between and self.number and abs(self.number - number) <= 0.5):
            self.select(front.plans[round(number) - 1])
        if is_between and front.curve:
            self.wanted = (front.curve, number)
            self.between_wanted.emit()

    def select_between(self, wanted: OnCurve, plan: ScoredPlan) -> None:
        if wanted == self.wanted:
            self._between[plan] = wanted
            self.select(plan)

    def step(self, steps: int) -> None:
        """From an imported plan, the first step lands on the curve at equal coverage."""
        if self.front and self.number:
            self.select_number((math.floor if steps > 0 else math.ceil)(self.number) + steps)
        elif self.front:
            self.select(self.counterpart(self.front))

    def counterpart(self, front: Front) -> ScoredPlan:
        """The plan of `front` whose coverage is nearest to the selected plan's."""
        return front.nearest(self.plan.lci_pct if self.plan else 0)

    def begin_run(self) -> None:
        self.is_searching, self._picked_lci_pct = True, None

    def end_run(self) -> None:
        """A run that failed or was abandoned takes its preview with it."""
        self.is_searching = False
        if self.preview:
            self.show_preview(None)

    def show_preview(self, front: Front | None) -> None:
        was_on_curve, self.preview = self.number is not None, front
        self._follow_front(was_on_curve)

    def add_front(self, front: Front) -> None:
        was_on_curve, self.preview = self.number is not None, None
        if self.workspace:
            self._keep(self.workspace.with_front(front))
            self._follow_front(was_on_curve)

    def bookmark(self, name: str) -> None:
        """Name the selected plan. An empty name takes its bookmark away."""
        if self.workspace and self.number and self.can_export:
            self._keep(self.workspace.with_bookmark(self.number, name.strip()))
            self.plans_changed.emit()
            self.plan_changed.emit()

    def move_crosshair(self, position_mm: Floats) -> None:
        self.crosshair_mm = position_mm
        self.crosshair_changed.emit()

    def set_display(self, **changes: Any) -> None:
        self.display = replace(self.display, **changes)
        self.display_changed.emit()

    def _number_on(self, front: Front, plan: ScoredPlan) -> float | None:
        if (between := self._between.get(plan)) and between[0] is front.curve:
            return between[1]
        return front.plans.index(plan) + 1 if plan in front.plans else None

    def _keep(self, workspace: Workspace) -> None:
        self.workspace = replace(workspace, pending_constraints=self.constraints, uncertainty=self.uncertainty)
        self.is_unsaved = True
        self.saved_changed.emit()

    def _follow_front(self, was_on_curve: bool) -> None:
        """Stay with the planner's choice while the curve changes under it; without one, show the most balanced."""
        self.wanted = None
        if self.front is None:
            self.plan = self.plan if self.plan in self.imported else self.imported[0]
        elif self._picked_lci_pct is None:
            self.plan = self.front.best
        elif was_on_curve:
            self.plan = self.front.nearest(self._picked_lci_pct)
        self.plans_changed.emit()
        self.plan_changed.emit()
