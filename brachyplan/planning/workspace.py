"""Everything about one patient that is worth keeping."""

import re
from dataclasses import dataclass, replace

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import Front

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_OUTDATED = "These plans were optimised for another source, aim, protocol or role. Optimise again for the best ones."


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

    def is_of(self, plan: Plan) -> bool:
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

    @property
    def front(self) -> Front:
        if not self.fronts:
            raise InputError(
                "This case has no optimised plans yet. Make them with: brachyplan optimize CASE --out FILE.h5"
            )
        return self.fronts[self.active]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The case's, and the active front's."""
        return (_OUTDATED,) * (bool(self.fronts) and self.front.is_outdated) + self.case.warnings

    @property
    def constraints(self) -> Constraints:
        """Those that are set: the pending ones, or else the active run's."""
        return self.pending_constraints or (self.front.settings.constraints if self.fronts else Constraints())

    def with_front(self, front: Front) -> "Workspace":
        """The new front is the active one, and its constraints are the ones that are set."""
        fronts = (*self.fronts, front)
        return replace(self, fronts=fronts, active=len(self.fronts), selection=None, pending_constraints=None)

    def with_bookmark(self, number: float, name: str) -> "Workspace":
        """A plan of the active front gets a name. An empty one takes its bookmark away."""
        names = {key: text for key, text in {**self.front.bookmarks, number: name}.items() if text}
        fronts = tuple(replace(one, bookmarks=names) if one is self.front else one for one in self.fronts)
        return replace(self, fronts=fronts)

    def numbers(self, plan: float | str) -> list[float]:
        """Of the plans that a number, "best" or "all" stands for."""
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
        """The same plans with their figures. One between the numbered plans of a curve is scored now."""
        front = self.front
        return [
            Scorer(self.case).score([front.plan(number)])[0] if number % 1 else front.plans[int(number) - 1]
            for number in self.numbers(plan)
        ]
