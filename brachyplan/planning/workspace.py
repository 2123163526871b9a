"""Everything about one patient that is worth keeping."""

import re
from dataclasses import dataclass, replace

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.planning.front.front import Front

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_OUTDATED = (
    "These plans were optimised for another source, aim, protocol, course or role. Optimise again for the best ones."
)
_CUT_SHORT = (
    "The time limit ended this search before it had converged, so better plans may exist. Optimise without one."
)


@dataclass(frozen=True)
class Selection:
    """The plan that is selected in the window. One of the two is given."""

    number: float | None = None  # on the active front
    imported: int | None = None  # an index into the case's plans


@dataclass(frozen=True)
class ExportRecord:
    """One plan that was exported. It holds the times, since the plan of that label may be edited further."""

    label: str
    run: int | None  # counted from 1; None for a plan that is on no front
    exported_at: str  # ISO 8601, with the offset from UTC
    folder: str
    dwell_times_s: tuple[float, ...]
    is_pulsed: bool = False  # then the times are of one pulse
    run_name: str = ""  # the planner's, or that which a deleted run had
    is_deleted: bool = False  # its plan or run is no longer in the workspace; it then has no `run`
    is_on_case_needles: bool = False  # if so, the times tell the plan even once it is gone

    def is_of(self, plan: Plan) -> bool:
        """Whether the exported times are those of `plan`."""
        return self.dwell_times_s == tuple(plan.dwell_times_s.tolist())


@dataclass(frozen=True, eq=False)
class Workspace:
    """A case and the fronts found for it, oldest first. Plan numbers refer to the active one."""

    case: Case
    fronts: tuple[Front, ...] = ()
    active: int = -1  # an index into `fronts`
    selection: Selection | None = None
    pending_constraints: Constraints | None = None  # as set in the window, for the next run
    uncertainty: Uncertainty | None = None  # as set in the window, for the next test of robustness
    exports: tuple[ExportRecord, ...] = ()  # oldest first
    forbidden_holes: tuple[str, ...] | None = None  # as set in the window, in place of the active run's

    @property
    def front(self) -> Front:
        """The active front. It is an `InputError` if there is none."""
        if not self.fronts:
            self.case.require_needles()
            raise InputError(
                "This case has no optimised plans yet. Make them with: brachyplan optimize CASE --out FILE.h5"
            )
        return self.fronts[self.active]

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The active front's findings, and the case's."""
        of_front = {_OUTDATED: self.front.is_outdated, _CUT_SHORT: self.front.is_cut_short} if self.fronts else {}
        return (
            *(Finding(Kind.RUN, text, Severity.WARNING) for text, holds in of_front.items() if holds),
            *(Finding(Kind.NEEDLES, text, Severity.WARNING) for text in self._unavoided()),
            *self.case.findings,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The active front's warnings, and the case's."""
        return tuple(finding.text for finding in self.findings if finding.is_warning)

    def _unavoided(self) -> list[str]:
        """A warning if the active front has proposed needles, and an organ that they must avoid has no structure."""
        roles = (role for role in self.case.protocol.structure_roles if not (role.is_target or role.derived))
        missing = " or the ".join(role.name for role in roles if role.name not in self.case.roles)
        if not (missing and self.fronts and self.front.implant.proposed_catheters):
            return []
        return [f"Without a contour, nothing keeps the proposed needles out of the {missing}. Check their paths."]

    @property
    def constraints(self) -> Constraints:
        """The constraints for the next run, in the case's rows: the pending ones, or else the active run's."""
        if self.pending_constraints or not self.fronts:
            return self.pending_constraints or Constraints()
        return constraints_on(self.case.implant, self.front.settings.constraints, self.front.implant)

    def constraints_on(self, implant: Implant) -> Constraints:
        """The constraints for the next run, in the rows of `implant`."""
        return constraints_on(implant, self.constraints, self.case.implant)

    def needles_of(self, plan: Plan) -> Implant:
        """The needles that a plan is on: its own if they were planned here, and otherwise the case's."""
        is_planned = any(front.proposal and front.implant.is_same_as(plan.implant) for front in self.fronts)
        return plan.implant if is_planned or plan.implant.proposed_catheters else self.case.implant

    def run_title(self, front: Front) -> str:
        """What a run is called: by its name, or else "Run 2"."""
        return front.name or f"Run {self.fronts.index(front) + 1}"

    def with_front(self, front: Front) -> "Workspace":
        """The workspace with one more front, which becomes the active one and sets the constraints."""
        fronts = (*self.fronts, front)
        return replace(self, fronts=fronts, active=len(self.fronts), selection=None, pending_constraints=None)

    def with_bookmark(self, number: float, name: str) -> "Workspace":
        """The workspace with a name for a plan of the active front. An empty name removes the plan's bookmark."""
        names = {key: text for key, text in {**self.front.bookmarks, number: name}.items() if text}
        fronts = tuple(replace(front, bookmarks=names) if front is self.front else front for front in self.fronts)
        return replace(self, fronts=fronts)

    def numbers(self, plan: float | str) -> list[float]:
        """The numbers of the plans that a number, "best" or "all" stands for."""
        front, word = self.front, str(plan).strip().casefold()
        self.case.require_answers()
        if word == "all":
            return list(range(1, len(front.plans) + 1))
        number = front.best_number if word == "best" else round(float(word), 3) if _NUMBER.fullmatch(word) else 0
        if not front.has_plan(number):
            kind = "a number" if front.curve else "a whole number"
            raise InputError(
                f"There is no plan '{plan}'. Give --plan {kind} from 1 to {len(front.plans)}, best or all."
            )
        return [number]

    def pick(self, plan: float | str) -> list[ScoredPlan]:
        """The plans that `numbers` gives, with their figures. One between those of a curve is scored now."""
        front = self.front
        return [
            Scorer(self.case).score([front.plan(number)])[0] if number % 1 else front.plans[int(number) - 1]
            for number in self.numbers(plan)
        ]
