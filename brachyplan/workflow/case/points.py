"""The named points of a case, and which of them plays which role."""

import math
import re
from collections.abc import Mapping, Sequence

from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.case import Case
from brachyplan.model.errors import Question
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.implant.applicator.point_a import POINTS_A, SURFACE_MM, Applicator
from brachyplan.model.names import plain
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Records

_SIDE = r"(?:l|lt|li|left|links|r|rt|re|right|rechts)"
_POINT_A = re.compile(rf"{_SIDE}?(?:p|pt|point|punkt|punt|punto)?a(?:pt|point)?(?:{_SIDE}|[12])?")
_NEAR_POINT_A_MM = 5.0  # the ovoids' size, which we do not know, moves it by less
_SAME_POINT_A_MM = 15.0


def known_points(records: Records) -> tuple[tuple[NamedPoint, ...], list[Finding]]:
    """The points that the files name, then point A if they lack it, and what is to be said about that."""
    stated = records.first_plan.dose_points if records.first_plan else ()
    points = [NamedPoint(point.name, tuple(point.position_mm.tolist()), PointOrigin.PLAN) for point in stated]
    findings = []
    if applicator := Applicator.of(records.implant):
        constructed = _points_a(applicator)
        for own in (point for point in points if _POINT_A.fullmatch(plain(point.name))):
            off_mm = min(math.dist(own.position_mm, point.position_mm) for point in constructed)
            if off_mm > _NEAR_POINT_A_MM:
                text = f"{own.name} lies {off_mm:.0f} mm from where the applicator puts point A. Check it."
                findings.append(Finding(Kind.POINTS, text, Severity.WARNING))
        usual_names = {_usual_name(point, constructed) for point in points}
        if missing := [point for point in constructed if point.name not in usual_names]:
            part = applicator.vaginal_part
            text = (
                f"Point A is constructed from the applicator, with the {part}'s surface taken to lie "
                f"{SURFACE_MM[part]:g} mm from the source's path."
            )
            points, findings = points + missing, [*findings, Finding(Kind.POINTS, text)]
    return tuple(points), findings


def assign_point_roles(
    records: Records, points: Sequence[NamedPoint], protocol: Protocol, chosen: Mapping[str, str], earlier: Case | None
) -> tuple[dict[str, NamedPoint], list[Finding | Question]]:
    """The point in each role for one: by the user's choice, or else as a workspace chose it, or else by name."""
    chosen = {role.strip().casefold(): name.strip() for role, name in chosen.items()}
    constructed = _points_a(applicator) if (applicator := Applicator.of(records.implant)) else []
    roles: dict[str, NamedPoint] = {}
    findings: list[Finding | Question] = []
    for role in (role for role in protocol.roles if role.is_point):
        name, topic = chosen.get(role.name), f"role:{role.name}"
        if name is None and earlier and any(finding.is_chosen for finding in earlier.findings_on(topic)):
            name = earlier.point_roles[role.name].name if role.name in earlier.point_roles else ""
        if name is None:
            found = [one for one in points if role.matches(one.name) or role.matches(_usual_name(one, constructed))]
            found = [one for one in found if one.origin is not PointOrigin.CONSTRUCTED] or found
        else:
            found = points_called(name, points) if name else []
        if len(found) > 1 or (not found and (name or role.required)):
            cause = f"{'More than one point could be' if found else 'No point is found for'} the {role.name}."
            names = tuple(point.name for point in found or points)
            findings.append(Question(topic, cause, f"Choose it with --role {role.name}=NAME", names))
        elif found or name is not None:
            basis, reason = (Basis.NAME, "going by its name") if name is None else (Basis.CHOICE, "as chosen")
            text = f"{found[0].name if found else 'No point'} is the {role.name}, {reason}."
            findings.append(Finding(Kind.ROLE, text, basis=basis, role=role.name))
            if found:
                roles[role.name] = found[0]
    return roles, findings


def points_called(name: str, points: Sequence[NamedPoint]) -> list[NamedPoint]:
    """The points with exactly that name, or else with that name in another spelling."""
    exact = [point for point in points if point.name == name]
    return exact or [point for point in points if plain(point.name) == plain(name)]


def _points_a(applicator: Applicator) -> list[NamedPoint]:
    return [
        NamedPoint(name, tuple(position_mm), PointOrigin.CONSTRUCTED)
        for name, position_mm in zip(POINTS_A, applicator.points_a_mm.round(2).tolist(), strict=True)
    ]


def _usual_name(point: NamedPoint, constructed: Sequence[NamedPoint]) -> str:
    """Our name for a planner's point A, which may be called A1 or PtA_left; for any other point, its own."""
    near = (other for other in constructed if math.dist(point.position_mm, other.position_mm) < _SAME_POINT_A_MM)
    return next(near, point).name if _POINT_A.fullmatch(plain(point.name)) else point.name
