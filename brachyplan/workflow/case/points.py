"""The named points of a case, and which of them plays which role."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.implant.applicator.point_a import POINTS_A, SURFACE_MM, Applicator
from brachyplan.model.limits import FARTHEST_MM
from brachyplan.model.names import plain, role_words
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Records

_SIDE = r"(?:l|lt|li|left|links|r|rt|re|right|rechts)"
_POINT_A = re.compile(rf"{_SIDE}?(?:p|pt|point|punkt|punt|punto)?a(?:pt|point)?(?:{_SIDE}|[12])?")
_NEAR_POINT_A_MM = 5.0  # the ovoids' size, which we do not know, moves it by less
_SAME_POINT_A_MM = 15.0
_MOST_NAME_BYTES = 48  # which leaves room in a dose reference's description for the point's origin

# The user's own points by name: an LPS position in mm, or None to remove one.
PointChoices = Mapping[str, Iterable[float | str] | None]


def known_points(
    records: Records, own: PointChoices, earlier: Case | None
) -> tuple[tuple[NamedPoint, ...], list[Finding]]:
    """The points that the files name, the user's own, then point A if they lack it, and what is to be said about that.

    `own` changes the user's points, which are those of `earlier`, or else those that an exported plan recorded.
    """
    dose_points = records.first_plan.dose_points if records.first_plan else ()
    stated = [NamedPoint(point.name, tuple(point.position_mm.tolist()), point.origin) for point in dose_points]
    points = _of_the_files(stated, records.points)
    kept = [point for point in (earlier.points if earlier else stated) if point.origin is PointOrigin.USER]
    points += _own_points(kept, own, points)
    findings = []
    if applicator := Applicator.of(records.implant):
        constructed = _points_a(applicator)
        for named in (point for point in points if _POINT_A.fullmatch(plain(point.name))):
            off_mm = min(math.dist(named.position_mm, point.position_mm) for point in constructed)
            if off_mm > _NEAR_POINT_A_MM:
                text = f"{named.name} lies {off_mm:.0f} mm from where the applicator puts point A. Check it."
                findings.append(Finding(Kind.POINTS, text, Severity.WARNING))
        taken = {plain(name) for point in points for name in (point.name, _usual_name(point, constructed))}
        if missing := [point for point in constructed if plain(point.name) not in taken]:
            part = applicator.vaginal_part
            text = (
                f"Point A is constructed from the applicator, with the {part}'s surface taken to lie "
                f"{SURFACE_MM[part]:g} mm from the source's path."
            )
            points, findings = points + missing, [*findings, Finding(Kind.POINTS, text)]
    return tuple(points), findings


def _of_the_files(stated: Sequence[NamedPoint], contoured: Sequence[NamedPoint]) -> list[NamedPoint]:
    """The RT Plan's own points, and then those of the structure set that lie elsewhere."""
    points = [point for point in stated if point.origin is PointOrigin.PLAN]
    names = {plain(point.name) for point in points}
    exported = [point for point in stated if point.origin is PointOrigin.CONTOUR]  # in case their contours are gone
    return points + [
        replace(point, name=f"{point.name} (contour)") if plain(point.name) in names else point
        for point in contoured or exported
        if not any(point.is_at(other.position_mm) for other in points)
    ]


def _own_points(kept: Sequence[NamedPoint], changes: PointChoices, of_files: Sequence[NamedPoint]) -> list[NamedPoint]:
    """The user's points after the changes: a position adds a point or moves it, and None removes it."""
    points = {plain(point.name): point for point in kept}
    for typed, position in changes.items():
        name = " ".join(str(typed).split())
        if taken := points_called(name, of_files):
            raise InputError(
                f"{taken[0].name} is a point of the {taken[0].origin}, which cannot be moved or removed. Give your own "
                "point another name (--point)."
            )
        if position is not None:
            points[plain(name)] = NamedPoint(_checked_name(name), _checked_mm(name, position), PointOrigin.USER)
        elif not points.pop(plain(name), None):
            known = ", ".join(point.name for point in points.values()) or "none"
            raise InputError(f"There is no point '{name}' of your own to remove. You have: {known}.")
    return list(points.values())


def _checked_name(name: str) -> str:
    if not plain(name) or len(name.encode()) > _MOST_NAME_BYTES or "\\" in name or not name.isprintable():
        raise InputError(
            f"'{name}' cannot be a point's name in an RT Plan. Give one of 1 to {_MOST_NAME_BYTES} plain letters, "
            "without a backslash (--point)."
        )
    return name


def _checked_mm(name: str, position: Iterable[float | str]) -> tuple[float, float, float]:
    with suppress(TypeError, ValueError):
        x_mm, y_mm, z_mm = map(float, position.split(",") if isinstance(position, str) else position)
        if all(abs(mm) <= FARTHEST_MM for mm in (x_mm, y_mm, z_mm)):
            return round(x_mm, 3), round(y_mm, 3), round(z_mm, 3)
    raise InputError(f"The point {name} needs x, y and z in mm, such as 12.5,-3,20 (--point).")


def assign_point_roles(
    records: Records, points: Sequence[NamedPoint], protocol: Protocol, chosen: Mapping[str, str], earlier: Case | None
) -> tuple[dict[str, NamedPoint], list[Finding | Question]]:
    """The point in each role for one: as chosen, or as a workspace or an exported plan recorded it, or by name."""
    chosen = {role.strip().casefold(): name.strip() for role, name in chosen.items()}
    constructed = _points_a(applicator) if (applicator := Applicator.of(records.implant)) else []
    roles: dict[str, NamedPoint] = {}
    findings: list[Finding | Question] = []
    for role in (role for role in protocol.roles if role.is_point):
        name, topic = chosen.get(role.name), f"role:{role.name}"
        if name is None and earlier and any(finding.is_chosen for finding in earlier.findings_on(topic)):
            name = earlier.point_roles[role.name].name if role.name in earlier.point_roles else ""
        basis = Basis.NAME if name is None else Basis.CHOICE
        recorded = records.first_plan.point_roles.get(role.name) if records.first_plan else None
        if name is None and recorded is not None and (not recorded or points_called(recorded, points)):
            name, basis = recorded, Basis.FILES
        if name is None:
            found = [one for one in points if role.matches(one.name) or role.matches(_usual_name(one, constructed))]
            found = [one for one in found if one.origin is not PointOrigin.CONSTRUCTED] or found
        else:
            found = points_called(name, points) if name else []
        if len(found) > 1 or (not found and (name or role.required)):
            cause = (
                f"{'More than one point could be' if found else 'No point is found for'} the {role_words(role.name)}."
            )
            names = tuple(point.name for point in found or points)
            findings.append(Question(topic, cause, f"Choose it with --role {role.name}=NAME", names))
        elif found or name is not None:
            findings.append(Finding.of_role(role.name, found[0].name if found else "No point", basis))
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
