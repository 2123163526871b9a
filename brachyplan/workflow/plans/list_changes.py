"""Renaming and deleting runs, bookmarks and the plans that were made here. Each change gives the one that undoes it.

A run is known by its first plan, since a bookmark or new figures make another `Front` of it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import ImportedPlan
from brachyplan.planning.front.front import Front
from brachyplan.planning.workspace import ExportRecord, Workspace
from brachyplan.workflow.plans.added_plans import free_label
from brachyplan.workflow.plans.picked_plans import IMPORTED

_LONGEST_NAME = 64  # as DICOM's RT Plan Name


class ListChange(ABC):
    """One change to the list of plans."""

    @abstractmethod
    def fits(self, workspace: Workspace) -> bool:
        """Whether it can still be made."""

    @abstractmethod
    def apply(self, workspace: Workspace) -> tuple[Workspace, "ListChange", str]:
        """The changed workspace, the change that undoes this one, and a sentence that tells it. Raises `InputError`."""


@dataclass(frozen=True)
class _OfRun(ListChange):
    first: Plan

    def fits(self, workspace: Workspace) -> bool:
        return any(front.plans[0].plan is self.first for front in workspace.fronts)

    def _find(self, workspace: Workspace) -> tuple[int, Front]:
        return next(pair for pair in enumerate(workspace.fronts) if pair[1].plans[0].plan is self.first)


@dataclass(frozen=True)
class RenameRun(_OfRun):
    """With an empty name, a run goes by its number again."""

    name: str

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        index, front = self._find(workspace)
        name = _checked_name(self.name, (other.name for other in workspace.fronts if other is not front))
        word, _, number = name.casefold().partition(" ")
        if word == "run" and number.isdecimal():
            if int(number) != index + 1:
                raise InputError(f"'{name}' would be taken for another run. Choose another name.")
            name = ""
        exports = tuple(replace(one, run_name=name) if one.run == index + 1 else one for one in workspace.exports)
        changed = replace(_with_run(workspace, index, replace(front, name=name)), exports=exports)
        text = f"{workspace.run_title(front)} is now called {changed.run_title(changed.fronts[index])}."
        return changed, RenameRun(self.first, front.name), text


@dataclass(frozen=True)
class RenameBookmark(_OfRun):
    """An empty name removes the bookmark."""

    number: float
    name: str

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        (index, front), name = self._find(workspace), _checked_name(self.name, ())
        renamed = replace(workspace, active=index).with_bookmark(self.number, name).front
        text = f"Plan {self.number:g} " + (f"is bookmarked as {name}." if name else "has no bookmark now.")
        return _with_run(workspace, index, renamed), replace(self, name=front.bookmarks.get(self.number, "")), text


@dataclass(frozen=True)
class DeleteRun(_OfRun):
    """The later runs move up a number, in the records of exports too."""

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        index, front = self._find(workspace)
        title, others = workspace.run_title(front), tuple(other for other in workspace.fronts if other is not front)
        _check_needles_stay(workspace, front, others)
        own = {row: record for row, record in enumerate(workspace.exports) if record.run == index + 1}
        exports = _renumbered(workspace.exports, index + 1, -1)
        exports = _with_rows(exports, {row: _deleted(workspace, one, front.implant, title) for row, one in own.items()})
        was_active = front is workspace.front
        active = len(others) - 1 if was_active else others.index(workspace.front)
        changed = replace(workspace, fronts=others, active=active, exports=exports, selection=None)
        moved = " The later runs move up a number." if any(not later.name for later in others[index:]) else ""
        undo = _RestoreRun(workspace.case.protocol, index, own, front, was_active)
        return changed, undo, f"{title} is deleted.{moved}{_kept_text(own)}"


@dataclass(frozen=True)
class _OfPlan(ListChange):
    plan: Plan

    def fits(self, workspace: Workspace) -> bool:
        return any(one.plan is self.plan and not one.file_name for one in workspace.case.records.plans)


@dataclass(frozen=True)
class RenamePlan(_OfPlan):
    """`renamed` is the plan under its new label. An export keeps the label that its files have."""

    renamed: Plan

    @classmethod
    def to(cls, workspace: Workspace, plan: Plan, label: str) -> "RenamePlan":
        """The change that gives a plan a label by which it can be picked. Raises `InputError`."""
        label = _checked_name(label, (one.plan.label for one in workspace.case.records.plans if one.plan is not plan))
        if label.casefold() in ("", "best", "all", IMPORTED) or label.replace(".", "", 1).isdecimal():
            raise InputError(f"'{label}' cannot tell this plan from the others. Choose another name.")
        return cls(plan, replace(plan, label=label))

    def fits(self, workspace: Workspace) -> bool:
        labels = (one.plan.label for one in workspace.case.records.plans if one.plan is not self.plan)
        return super().fits(workspace) and self.renamed.label not in labels

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        case = workspace.case
        plans = (replace(one, plan=self.renamed) if one.plan is self.plan else one for one in case.records.plans)
        text = f"{self.plan.label} is now called {self.renamed.label}."
        return replace(workspace, case=case.with_plans(plans)), RenamePlan(self.renamed, self.plan), text


@dataclass(frozen=True)
class DeletePlan(_OfPlan):
    """Of a plan that came from no file."""

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        case, plan = workspace.case, self.plan
        plans = list(case.records.plans)
        entry = plans.pop(index := [one.plan for one in plans].index(plan))
        own = {
            row: record
            for row, record in enumerate(workspace.exports)
            if not (record.run or record.is_deleted) and (record.is_of(plan) or record.label == plan.label)
        }
        exports = _with_rows(
            workspace.exports, {row: _deleted(workspace, one, plan.implant) for row, one in own.items()}
        )
        changed = replace(workspace, case=case.with_plans(plans), exports=exports, selection=None)
        return changed, _RestorePlan(case.protocol, index, own, entry), f"{plan.label} is deleted.{_kept_text(own)}"


@dataclass(frozen=True)
class _Restore(ListChange):
    protocol: Protocol  # that its figures are of
    index: int
    exports: Mapping[int, ExportRecord]  # its own as they were, by row

    def fits(self, workspace: Workspace) -> bool:
        return workspace.case.protocol == self.protocol


@dataclass(frozen=True)
class _RestoreRun(_Restore):
    front: Front
    was_active: bool

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        index = min(self.index, len(workspace.fronts))
        fronts = (*workspace.fronts[:index], self.front, *workspace.fronts[index:])
        own = {row: replace(record, run=index + 1) for row, record in self.exports.items()}
        exports = _with_rows(_renumbered(workspace.exports, index, 1), own)
        active = index if self.was_active or not workspace.fronts else fronts.index(workspace.front)
        changed = replace(workspace, fronts=fronts, active=active, exports=exports)
        return changed, DeleteRun(self.front.plans[0].plan), f"{changed.run_title(self.front)} is back."


@dataclass(frozen=True)
class _RestorePlan(_Restore):
    entry: ImportedPlan

    def apply(self, workspace: Workspace) -> tuple[Workspace, ListChange, str]:
        plans, plan = list(workspace.case.records.plans), self.entry.plan
        if (label := free_label(plan.label, {one.plan.label for one in plans})) != plan.label:
            plan = replace(plan, label=label)
        plans.insert(self.index, replace(self.entry, plan=plan))
        case, exports = workspace.case.with_plans(plans), _with_rows(workspace.exports, self.exports)
        return replace(workspace, case=case, exports=exports), DeletePlan(plan), f"{label} is back."


@dataclass(frozen=True)
class Entry:
    """Something in the list of plans that can be renamed and deleted."""

    title: str
    name: str  # what a new name starts from
    deletion: DeleteRun | DeletePlan | RenameBookmark

    @classmethod
    def of_run(cls, workspace: Workspace, front: Front) -> "Entry":
        return cls(title := workspace.run_title(front), title, DeleteRun(front.plans[0].plan))

    @classmethod
    def of_bookmark(cls, front: Front, number: float) -> "Entry":
        name = front.bookmarks[number]
        return cls(f"bookmark “{name}”", name, RenameBookmark(front.plans[0].plan, number, ""))

    @classmethod
    def of_plan(cls, workspace: Workspace, plan: Plan) -> "Entry | None":
        """None for a plan that came from a file, which stays as a record of that file."""
        return cls(f"“{plan.label}”", plan.label, DeletePlan(plan)) if DeletePlan(plan).fits(workspace) else None

    def renaming(self, workspace: Workspace, name: str) -> ListChange:
        """The change that gives it a name. Raises `InputError`."""
        if isinstance(self.deletion, DeletePlan):
            return RenamePlan.to(workspace, self.deletion.plan, name)
        if isinstance(self.deletion, DeleteRun):
            return RenameRun(self.deletion.first, name)
        return replace(self.deletion, name=name)


def _checked_name(text: str, taken: Iterable[str]) -> str:
    name = " ".join(text.split())
    if len(name) > _LONGEST_NAME or not name.isprintable() or "\\" in name:
        raise InputError(f"A name has at most {_LONGEST_NAME} printable characters, and no backslash. Choose another.")
    if name and name.casefold() in (other.casefold() for other in taken):
        raise InputError(f"The name '{name}' is taken. Choose another.")
    return name


def _check_needles_stay(workspace: Workspace, front: Front, others: Iterable[Front]) -> None:
    """A plan on planned needles needs a run on them, which holds the rules that they were placed by."""
    if not front.proposal or any(other.proposal and other.implant.is_same_as(front.implant) for other in others):
        return
    for imported in workspace.case.records.plans:
        if not imported.file_name and imported.plan.implant.is_same_as(front.implant):
            raise InputError(
                f"{workspace.run_title(front)} is the only run on the needles of '{imported.plan.label}'. Delete "
                "that plan first."
            )


def _with_run(workspace: Workspace, index: int, front: Front) -> Workspace:
    return replace(workspace, fronts=(*workspace.fronts[:index], front, *workspace.fronts[index + 1 :]))


def _renumbered(records: Iterable[ExportRecord], after: int, by: int) -> tuple[ExportRecord, ...]:
    return tuple(replace(one, run=one.run + by) if one.run and one.run > after else one for one in records)


def _with_rows(records: Iterable[ExportRecord], rows: Mapping[int, ExportRecord]) -> tuple[ExportRecord, ...]:
    return tuple(rows.get(row, record) for row, record in enumerate(records))


def _deleted(workspace: Workspace, record: ExportRecord, implant: Implant, run_name: str = "") -> ExportRecord:
    is_on_case_needles = implant.is_same_as(workspace.case.implant)
    return replace(record, run=None, run_name=run_name, is_deleted=True, is_on_case_needles=is_on_case_needles)


def _kept_text(records: Mapping[int, ExportRecord]) -> str:
    return " What was exported from it stays, and so does the record of that." if records else ""
