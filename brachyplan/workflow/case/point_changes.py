"""Adding, moving and removing a point of the user's own, in a way that can be taken back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError, Question
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.workflow.case.points import assign_point_roles, known_points, points_called
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.case.revision import with_point


@dataclass(frozen=True)
class PointChange:
    """One point before and after. None means that it does not exist then."""

    before: NamedPoint | None
    after: NamedPoint | None
    role: str = ""  # that was made for the point's criteria, and so goes and comes back with it

    @property
    def reversed(self) -> "PointChange":
        return PointChange(self.after, self.before, self.role)

    @property
    def text(self) -> str:
        criteria = ", with its criteria" if self.role else ""
        if self.after is None:
            return f"Dose point “{self._name}” is removed{criteria}."
        place = ", ".join(f"{mm:z.1f}" for mm in self.after.position_mm)
        return f"Dose point “{self._name}” is {'moved to' if self.before else 'added at'} {place} mm{criteria}."

    def apply(self, case: Case, protocol: Protocol) -> Case:
        """The case after the change, under the protocol that goes with that."""
        choices = Choices(protocol=protocol, roles={self.role: self._name} if self.role and self.after else {})
        return with_point(case, self._name, self.after.position_mm if self.after else None, choices)

    @property
    def _name(self) -> str:
        return next(point.name for point in (self.after, self.before) if point)


def point_change(case: Case, name: str, position_mm: Iterable[float] | None) -> tuple[PointChange, Protocol]:
    """The change that puts a point at an LPS position, or with None removes it, and the protocol after that.

    It is quick, and raises `InputError` for whatever `PointChange.apply` could not do.
    """
    name = " ".join(name.split())
    points, _ = known_points(case.records, {name: position_mm}, case)
    before, after = (
        next(iter(points_called(name, [point for point in listed if point.origin is PointOrigin.USER])), None)
        for listed in (case.points, points)
    )
    protocol, role = case.protocol, case.role_of_point(before) if before and not after else None
    if role and not protocol.role(role).synonyms:
        protocol = replace(protocol, roles=tuple(one for one in protocol.roles if one.name != role)).checked()
    else:
        role = None
    for doubt in assign_point_roles(case.records, points, protocol, {}, case)[1]:
        if isinstance(doubt, Question):
            way_out = "Take another name" if after else "Give that role another point, or none, first"
            raise InputError(f"{'With' if after else 'Without'} {name}: {doubt.cause} {way_out}.")
    return PointChange(before, after, role or ""), protocol


def unused_point_name(case: Case) -> str:
    """The first of P1, P2 and so on that no point has."""
    names = (f"P{number}" for number in range(1, len(case.points) + 2))
    return next(name for name in names if not points_called(name, case.points))
