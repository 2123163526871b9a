"""Changing what is open and what is selected."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.state import OnCurve, State
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.workflow.values import ExportRecord, Front, NeedleRules, Robustness, Selection, Workspace


class Ending(Enum):
    """What became of the gradient's front when its evolution ended."""

    REPLACED = auto()  # it was not in use
    ADDED = auto()  # it was in use, and the better front is a further run
    KEPT = auto()  # it was in use, and the evolution improved none of its plans


class Session(State):
    """The state, with every change that can be made to it. Each change emits the signals that the views need."""

    def open(self, workspace: Workspace, imported: tuple[ScoredPlan, ...], path: Path | None, is_unsaved: bool) -> None:
        """Replace the open case. `imported` has the figures of its own plans, and `path` is the workspace's file."""
        case, selection = workspace.case, workspace.selection or Selection()
        # The shortest and longest time are the afterloader's, and outlast a patient.
        kept = Constraints(self.constraints.min_dwell_s, self.constraints.max_dwell_s)
        self.constraints = workspace.constraints if workspace.fronts or workspace.pending_constraints else kept
        self.uncertainty = workspace.uncertainty or self.constraints.robust or self.uncertainty
        self.workspace, self.scoring_case = replace(workspace, pending_constraints=self.constraints), case
        self.imported, self.path, self.preview, self._tested, self.is_editing = imported, path, None, [], False
        self.reference = next(iter(imported), None)  # a pre-plan has none
        self.reference_title = self.reference.label if self.reference else ""
        self.plan = self.front.best if self.front else self.reference
        if selection.imported is not None:
            self.plan = imported[selection.imported]
        self._needle_rules = self.front.proposal.rules if self.front and self.front.proposal else NeedleRules()
        if workspace.forbidden_holes is not None:
            self._needle_rules = replace(self._needle_rules, forbidden=workspace.forbidden_holes, required=())
        self.crosshair_mm = case.main_target.bounds_mm.mean(axis=0)
        self.display = self.display.for_case(case)
        self.is_unsaved, self._picked_lci_pct, self.wanted, self._series = is_unsaved, None, None, None
        self.anatomy_changed.emit()
        for signal in (self.case_changed, self.opened, self.plans_changed, self.plan_changed, self.saved_changed):
            signal.emit()
        self.constraints_changed.emit()
        self.editing_changed.emit()
        if selection.number:
            self.select_number(selection.number)

    def rescore(self, workspace: Workspace, scored: Mapping[Plan, ScoredPlan]) -> None:
        """Take the open workspace under other choices. `scored` has the new figures of every plan in use."""
        self.end_run()  # its preview has the old figures
        if self.case is None:
            return
        self.display = self.display.for_roles(self.case, workspace.case)
        self._between |= {scored[held.plan]: place for held, place in self._between.items() if held.plan in scored}
        self.imported = tuple(scored[held.plan] for held in self.imported)
        if self.plan and self._picked_lci_pct is not None:  # the chosen coverage moves with its limit
            self._picked_lci_pct += scored[self.plan.plan].lci_pct - self.plan.lci_pct
        self.plan, self.reference = (held and scored[held.plan] for held in (self.plan, self.reference))
        is_drawn_alike = _drawn(self.case) == _drawn(workspace.case)
        self.scoring_case, self._tested = workspace.case, []
        self._keep(workspace)
        self.rescored.emit(scored)
        if not is_drawn_alike:
            self.anatomy_changed.emit()
        for signal in (self.case_changed, self.plans_changed, self.plan_changed):
            signal.emit()

    def add_imported(self, case: Case, imported: tuple[ScoredPlan, ...]) -> None:
        """Take the open case with more plans or other labels, and compare with the newest plan."""
        if self.workspace is None:
            return
        selected = self.imported.index(self.plan) if self.plan in self.imported else None
        self.imported, self.plan = imported, self.plan if selected is None else imported[selected]
        self._keep(replace(self.workspace, case=case))
        self.reference, self.reference_title = imported[-1], imported[-1].label
        for signal in (self.plans_changed, self.plan_changed, self.reference_changed):
            signal.emit()

    def show_edited(self, case: Case, plan: ScoredPlan, select: bool = True) -> None:
        """Take the open case with an edited plan added, replaced or taken back."""
        if self.workspace is None:
            return
        known = {held.plan: held for held in (*self.imported, plan)}
        self.imported = tuple(known[held.plan] for held in case.records.plans)
        if (other := self.reference) and other.plan.edits:  # it keeps its times, whatever is edited or undone
            self.reference = next((held for held in self.imported if _is_same(held.plan, other.plan)), other)
            self.reference_title = self.reference.label + " (as it was)" * (self.reference not in self.imported)
        if case is not self.case:
            self._keep(replace(self.workspace, case=case))
        if select:
            self.select(plan)
        self.plans_changed.emit()
        self.plan_changed.emit()

    def relist(
        self, workspace: Workspace, imported: tuple[ScoredPlan, ...], plan: ScoredPlan | None, other: ScoredPlan | None
    ) -> None:
        """Take the workspace after a renaming or deletion. Select `plan` and compare with `other`, if they are left."""
        self.imported, self.plan, self._series, self.wanted = imported, plan, None, None
        self._keep(workspace)
        if plan not in imported and not self.number:
            self.plan = self.counterpart(self.front) if self.front else next(iter(imported), None)
        self.reference = other if other is None or self.lists(other) else next(iter(imported), None)
        self.reference_title = self.title_of(self.reference) if self.reference else ""
        for signal in (self.plans_changed, self.plan_changed, self.reference_changed):
            signal.emit()

    def set_constraints(
        self, constraints: Constraints, uncertainty: Uncertainty | None = None, stated_on: Implant | None = None
    ) -> None:
        """Set those of the next run. They name rows of `stated_on`, by default the case's implant."""
        if self.case and stated_on:
            constraints = constraints_on(self.case.implant, constraints, stated_on)
        before = self.constraints, self.uncertainty
        self.constraints, self.uncertainty = constraints, uncertainty or self.uncertainty
        if self.workspace and (self.constraints, self.uncertainty) != before:
            self._keep(self.workspace)
        self.constraints_changed.emit()

    def set_needle_rules(self, rules: NeedleRules) -> None:
        before, self._needle_rules = self._needle_rules, rules
        if self.workspace and rules.forbidden != before.forbidden:
            self._keep(self.workspace)
        self.needle_rules_changed.emit()

    def add_exports(self, records: Sequence[ExportRecord]) -> None:
        if self.workspace:
            self._keep(replace(self.workspace, exports=(*self.workspace.exports, *records)))
            self.plans_changed.emit()

    def set_editing(self, is_on: bool) -> None:
        self.is_editing = is_on
        self.editing_changed.emit()

    def add_robustness(self, robustness: Robustness) -> None:
        self._tested.insert(0, robustness)
        self.plan_changed.emit()

    def compare_with(self, plan: ScoredPlan, title: str = "") -> None:
        if plan is not self.reference:
            self.pin(plan)
            self.reference, self.reference_title = plan, title or plan.label
            self.reference_changed.emit()

    def hold(self) -> None:
        """Compare with the selected plan from now on."""
        if self.plan:
            self.compare_with(self.plan, self.title if self.number else "")

    def mark_saved(self, saved: Workspace, path: Path) -> None:
        """Note that `saved` is on disk. If the workspace has changed since, the work still counts as unsaved."""
        self.path, self.is_unsaved = path, saved is not self.workspace
        self.saved_changed.emit()

    def select(self, plan: ScoredPlan) -> None:
        """Select a plan. If it is of another run, that run becomes the active one."""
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
        """Select a plan of the front. For one between two numbered plans, a neighbour stands in until it is scored."""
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
        """Select a plan between two numbered ones that has now been scored, if it is still wanted."""
        if wanted == self.wanted:
            self._between[plan] = wanted
            self.select(plan)

    def step(self, steps: int) -> None:
        """Move along the front. From an imported plan, the first step lands on the front at equal coverage."""
        if self.front and self.number:
            self.select_number((math.floor if steps > 0 else math.ceil)(self.number) + steps)
        elif self.front:
            self.select(self.counterpart(self.front))

    def begin_run(self, keeps_coverage: bool = False) -> None:
        """Note that a run is going. Its most balanced plan will be selected, unless the chosen coverage is kept."""
        self.is_searching, self._picked_lci_pct = True, self._picked_lci_pct if keeps_coverage else None

    def end_run(self) -> None:
        """Note that no run is going. One that failed or was dropped takes its preview with it."""
        was_evolving, self.is_searching, self.is_evolving = self.is_evolving, False, False
        if self.preview:
            self.show_preview(None)
        elif was_evolving:
            self.plans_changed.emit()

    def show_preview(self, front: Front | None) -> None:
        was_on_curve, self.preview = self.number is not None, front
        self._follow_front(was_on_curve)

    def add_front(self, front: Front, series: object = None, is_evolving: bool = False) -> None:
        """Make `front` the active run. It takes the place of the last one if that is of this series, and not pinned."""
        was_on_curve, self.preview = self.number is not None, None
        if self.workspace:
            earlier = self.fronts[:-1] if series and series is self._series else self.fronts
            self._series, self.is_evolving = series, is_evolving
            self._keep(replace(self.workspace, fronts=earlier).with_front(front))
            self._follow_front(was_on_curve)

    def add_front_beside(self, front: Front) -> None:
        """Add a run to compare with. The active run and the selected plan stay."""
        if self.workspace:
            self._series, active = None, self.fronts.index(self.workspace.front)
            self._keep(replace(self.workspace, fronts=(*self.fronts, front), active=active))
            self.plans_changed.emit()
            self.plan_changed.emit()

    def end_evolution(self, front: Front) -> Ending:
        """Take the final front of the search whose gradient's front is the last run. The active run stays active."""
        assert self.workspace
        *earlier, last = self.fronts
        active, self.is_evolving = self.fronts.index(self.workspace.front), False
        if self._series:
            ending, fronts = Ending.REPLACED, [front]
            if self.plan and self._number_on(last, self.plan):
                self.plan, self.wanted = front.nearest(self.plan.lci_pct), None
        elif front.improved_plans or front.curve:
            ending, fronts = Ending.ADDED, [last, front]
        else:
            ending, fronts = Ending.KEPT, [replace(front, plans=last.plans, bookmarks=last.bookmarks, curve=last.curve)]
        self._keep(replace(self.workspace, fronts=(*earlier, *fronts), active=active))
        self.plans_changed.emit()
        self.plan_changed.emit()
        return ending

    def pin(self, plan: ScoredPlan | None) -> None:
        """Note that a plan is put to use. If it is of the last run, no later front takes that run's place."""
        if plan and self.fronts and self._number_on(self.fronts[-1], plan):
            self._series = None

    def return_to(self, active: int, current: Collection[int], series: object) -> None:
        """Make an earlier run active again, once the limits that the `current` runs were made for are back.

        The last run is dropped if it is of this series, and not pinned.
        """
        if self.workspace:
            was_on_curve, fronts = self.number is not None, self.fronts
            if series is self._series:
                fronts, self._series = fronts[:-1], None
            fronts = tuple(
                replace(front, is_outdated=False) if run in current else front for run, front in enumerate(fronts)
            )
            self._keep(replace(self.workspace, fronts=fronts, active=active))
            self._follow_front(was_on_curve)

    def bookmark(self, name: str) -> None:
        """Name the selected plan. An empty name takes its bookmark away."""
        if self.workspace and self.number and self.can_export:
            self.pin(self.plan)
            self._keep(self.workspace.with_bookmark(self.number, name.strip()))
            self.plans_changed.emit()
            self.plan_changed.emit()

    def move_crosshair(self, position_mm: Floats) -> None:
        self.crosshair_mm = position_mm
        self.crosshair_changed.emit()

    def set_isodoses(self, levels: Isodoses) -> None:
        """Draw other isodose lines. The structures' colours give way to theirs, so every view is drawn anew."""
        self.display = replace(self.display, levels=levels)
        if self.case:
            self.display = self.display.coloured(self.case)
            for signal in (self.anatomy_changed, self.display_changed):
                signal.emit()

    def set_display(self, **changes: Any) -> None:
        self.display = replace(self.display, **changes)
        self.display_changed.emit()

    def _keep(self, workspace: Workspace) -> None:
        workspace = replace(workspace, pending_constraints=self.constraints, uncertainty=self.uncertainty)
        self.workspace = replace(workspace, forbidden_holes=self._needle_rules.forbidden)
        if self.reference and any(self._number_on(front, self.reference) for front in self.fronts):
            self.reference_title = self.title_of(self.reference)  # "Plan 7" needs its run once there is a second
        self.is_unsaved = True
        self.saved_changed.emit()

    def _follow_front(self, was_on_curve: bool) -> None:
        """Stay with the planner's choice while the curve changes under it; without one, show the most balanced."""
        self.wanted = None
        if self.front is None:
            self.plan = self.plan if self.plan in self.imported else next(iter(self.imported), None)
        elif self._picked_lci_pct is None or self.plan is None:
            self.plan = self.front.best
        elif was_on_curve:
            self.plan = self.front.nearest(self._picked_lci_pct)
        self.plans_changed.emit()
        self.plan_changed.emit()


def _is_same(plan: Plan, other: Plan) -> bool:
    is_alike = (plan.label, plan.implant) == (other.label, other.implant)
    return is_alike and plan.dwell_times_s.tolist() == other.dwell_times_s.tolist()


def _drawn(case: Case) -> tuple[object, ...]:
    """All the choices that the images show: the dose, the structures, and where a target is under its aim."""
    aims_gy = [
        (criterion.role, case.dose_gy(criterion)) for criterion in case.criteria if criterion.use is Use.COVERAGE
    ]
    return case.source, case.aim_gy, dict(case.roles), case.targets, aims_gy
