"""What is open and what is selected, and what follows from that."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QObject, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.display import Display
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Implant
from brachyplan.workflow.plans.picked_plans import Picked, picked_number, picked_plan
from brachyplan.workflow.values import Curve, Front, NeedleRules, Robustness, Selection, Workspace

OnCurve: TypeAlias = tuple[Curve, float]  # a plan number between two whole ones


class State(QObject):
    """What the views read, and the signals that tell them of a change. Only `Session` changes it."""

    case_changed = Signal()  # another patient, or other choices; the plans' figures are new too
    anatomy_changed = Signal()  # with `case_changed`, unless the images would be drawn as before
    opened = Signal()  # another patient, or the same one read again; it follows `case_changed`
    rescored = Signal(object)  # other choices, with the new figures by plan; it comes before `case_changed`
    plans_changed = Signal()
    plan_changed = Signal()
    reference_changed = Signal()
    between_wanted = Signal()
    constraints_changed = Signal()
    needle_rules_changed = Signal()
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
        self.is_evolving = False  # the last run is the gradient's front of the search in progress
        self._series: object = None  # of the last run, while a later front of that series may take its place
        self.is_editing = False  # dragging then changes the plan
        self.constraints = Constraints()  # of the next run, in the case's rows
        self.uncertainty = Uncertainty()  # of the next test
        self._needle_rules = NeedleRules()  # as last set, or as in the run that was opened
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
        """The front that the slider runs along: the preview of a run in progress, or else the active one."""
        return self.preview or (self.workspace.front if self.workspace and self.fronts else None)

    @property
    def other_needles(self) -> Implant | None:
        """The selected plan's implant, if its needles were planned here and so are not the case's."""
        return self.plan.plan.implant if self.plan and self.is_on_other_needles(self.plan) else None

    @property
    def needles(self) -> Implant | None:
        """The needles that the next run is on, whose positions can be switched off and locked."""
        return self.other_needles or (self.case.implant if self.case else None)

    @property
    def clinical_front(self) -> Front | None:
        """The latest run on the case's own needles."""
        return next((front for front in reversed(self.fronts) if not self.is_on_other_needles(front.best)), None)

    @property
    def needle_rules(self) -> NeedleRules:
        """Where a further needle may go: as in the active run, but for the holes that are forbidden now."""
        proposal = self.workspace.front.proposal if self.workspace and self.fronts else None
        rules = proposal.rules if proposal else self._needle_rules
        return replace(rules, forbidden=self._needle_rules.forbidden, required=())

    @property
    def number(self) -> float | None:
        """The selected plan's number on that front; None for an imported plan."""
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
    def unsaved(self) -> Workspace | None:
        """The workspace, if it holds work that is not saved."""
        return self.workspace if self.is_unsaved else None

    @property
    def can_export(self) -> bool:
        """Whether the selected plan is finished and was made here. An imported plan exists as DICOM already."""
        is_own = self.plan is not None and self.plan.plan.is_made_here
        return (self.number is not None or is_own) and self.preview is None

    @property
    def robustness(self) -> Robustness | None:
        """The selected plan's robustness, if it has been tested."""
        return next((tested for tested in self._tested if self.plan and tested.plan is self.plan.plan), None)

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
        return "Preview, still improving" if self.preview else self.title_of(self.plan)

    @property
    def dwell(self) -> int | None:
        """The dwell position under the crosshair, if there is one."""
        if self.plan is None:
            return None
        distances_mm = np.linalg.norm(self.plan.plan.implant.positions_mm - self.crosshair_mm, axis=1)
        return int(distances_mm.argmin()) if distances_mm.min() < 2 else None

    def run_title(self, front: Front) -> str:
        return self.workspace.run_title(front) if self.workspace else ""

    def title_of(self, plan: ScoredPlan) -> str:
        """A plan's label, with its bookmark, and with its run if that has a name or is one of several."""
        for front in self.fronts:
            if number := self._number_on(front, plan):
                run = f"{self.run_title(front)}, " if front.name or len(self.fronts) > 1 else ""
                return run + front.named_plan(number).label
        return plan.label

    def lists(self, plan: ScoredPlan) -> bool:
        """Whether the plan is in the workspace, which one that was deleted is not."""
        is_own = any(plan.plan is held.plan for held in self.imported)
        return is_own or any(self._number_on(front, plan) for front in self.fronts)

    def constraints_on(self, implant: Implant) -> Constraints:
        """The constraints of the next run, in the rows of `implant`."""
        return constraints_on(implant, self.constraints, self.case.implant) if self.case else self.constraints

    def is_on_other_needles(self, scored: ScoredPlan) -> bool:
        """Whether the plan has proposed needles that the case lacks, or some of the case's were taken out."""
        if self.case is None or (implant := scored.plan.implant).is_same_as(self.case.implant):
            return False
        needles = len(implant.used_catheters)
        is_ours = scored.plan.is_made_here or scored not in self.imported
        return bool(implant.proposed_catheters) or (is_ours and needles < len(self.case.implant.used_catheters))

    def suggested_path(self, ending: str) -> Path:
        """A path for a new file: named after the patient's ID, beside the workspace or in the home folder."""
        patient_id = self.case.records.patient.id if self.case else ""
        folder = self.path.parent if self.path else Path.home()
        return folder / ((re.sub(r"[^\w-]", "_", patient_id) or "case") + ending)

    def holds(self, case: Case) -> bool:
        """Whether that patient is still open, perhaps with more plans."""
        return self.case is not None and self.case.records.structures is case.records.structures

    def counterpart(self, front: Front) -> ScoredPlan:
        """The plan of `front` whose coverage is nearest to the selected plan's."""
        return front.nearest(self.plan.lci_pct if self.plan else 0)

    def _number_on(self, front: Front, plan: ScoredPlan) -> float | None:
        if (between := self._between.get(plan)) and between[0] is front.curve:
            return between[1]
        return front.plans.index(plan) + 1 if plan in front.plans else None
