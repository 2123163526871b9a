"""From a channel's control points to dwell positions and times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.elements import Item, coordinates_mm, floats, integer, light_items, number, text
from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.errors import InputError

_SAME_PLACE_MM = 0.1  # well under any afterloader's step
_ROUNDING = 1e-3  # of a channel's weight
_LONGEST_S = 86_400
_ORIENTATION = "ControlPointOrientation"


@dataclass(frozen=True, eq=False)
class Dwells:
    """A channel's dwell positions, in the order of its control points."""

    positions_mm: Floats
    from_tip_mm: Floats
    orientations: Floats | None
    times_s: Floats
    transit_s: float = 0.0


def control_points(channel: Dataset) -> Sequence[Item]:
    """A channel's control points, in the file's order."""
    return light_items(channel, "BrachyControlPointSequence")


def read_dwells(channel: Dataset, points: Sequence[Item]) -> Dwells:
    """A channel's dwell positions and times, from its `control_points`."""
    total_s = number(channel, "ChannelTotalTime")
    if total_s is not None and total_s < 0:
        raise InputError("its total time is negative")
    if total_s and total_s > _LONGEST_S:
        raise InputError(f"its total time of {total_s:g} s is over a day")
    if not points or not (total_s or any(floats(point, "ControlPoint3DPosition") for point in points)):
        if total_s:
            raise InputError(f"it has {total_s:g} s but no dwell positions")
        return Dwells(np.empty((0, 3)), np.empty(0), None, np.empty(0))
    if (movement := text(channel, "SourceMovementType").upper()) in ("OSCILLATING", "UNIDIRECTIONAL"):
        raise InputError(f"its source moves while it irradiates ({movement}), and only stepping is supported")
    if (integer(channel, "NumberOfControlPoints") or 0) > len(points):
        raise InputError("some of its control points are missing")
    if all("ControlPointIndex" in point for point in points):
        points = sorted(points, key=lambda point: integer(point, "ControlPointIndex") or 0)

    stops = _stops(points)
    if not stops and not total_s:
        stops = [(index, index) for index in range(len(points))]
    if not stops:
        raise InputError("its control points do not come in pairs, so its dwell times are ambiguous")
    times_s, transit_s = _times_s(channel, points, stops, total_s)
    positions_mm = np.array([_position_mm(points[first : last + 1]) for first, last in stops])
    arrivals = [points[first] for first, _ in stops]
    return Dwells(positions_mm, _from_tip_mm(arrivals, positions_mm), _orientations(arrivals), times_s, transit_s)


def _stops(points: Sequence[Item]) -> list[tuple[int, int]]:
    """The first and last control point of each dwell. A point on its own is passed in transit."""
    runs, positions_mm = [[0, 0]], [floats(point, "ControlPoint3DPosition") for point in points]
    for index in range(1, len(points)):
        here_mm, there_mm = positions_mm[index - 1], positions_mm[index]
        if not here_mm or len(here_mm) != len(there_mm):
            here_mm, there_mm = (
                floats(point, "ControlPointRelativePosition") for point in points[index - 1 : index + 1]
            )
        if _is_same_place(here_mm, there_mm):
            runs[-1][1] = index
        else:
            runs.append([index, index])
    return [(first, last) for first, last in runs if last > first]


def _is_same_place(here_mm: Sequence[float], there_mm: Sequence[float]) -> bool:
    if not here_mm or len(here_mm) != len(there_mm):
        return False
    return here_mm == there_mm or all(
        abs(here - there) <= _SAME_PLACE_MM for here, there in zip(here_mm, there_mm, strict=True)
    )


def _times_s(
    channel: Dataset, points: Sequence[Item], stops: list[tuple[int, int]], total_s: float | None
) -> tuple[Floats, float]:
    """The time of each stop, and the time in transit between them.

    Time weights are shares of the channel's time in any unit, and either add up or restart at every dwell.
    """
    if total_s == 0:
        return np.zeros(len(stops)), 0.0
    stated = [number(point, "CumulativeTimeWeight") for point in points]
    if total_s is None or None in stated:
        raise InputError("its total time or some of its time weights are missing")
    weights = np.array(stated, dtype=float)
    firsts, lasts = np.array(stops).T
    dwell_weights = weights[lasts] - weights[firsts]
    rounding = 1e-6 * weights.max()
    if weights.min() < 0 or dwell_weights.min() < -rounding:
        raise InputError("one of its dwell times is negative")
    dwell_weights = np.maximum(dwell_weights, 0)
    if not dwell_weights.any():
        raise InputError(f"it has {total_s:g} s, but every time weight is zero")
    if not weights[firsts].any():
        return total_s * (dwell_weights / dwell_weights.sum()), 0.0
    if np.diff(weights).min() < -rounding:
        raise InputError("its time weights neither add up nor restart at every dwell")

    final = number(channel, "FinalCumulativeTimeWeight") or weights[-1]
    if not any(abs(weights[-1] - end) <= 1e-8 + _ROUNDING * abs(end) for end in (final, total_s)):
        raise InputError(f"its time weights end at {weights[-1]:g} instead of the {final:g} that it states")
    times_s = total_s * (dwell_weights / weights[-1])
    return times_s, float(total_s - times_s.sum())


def _position_mm(points: Sequence[Item]) -> Floats:
    for point in points:
        if len(position_mm := coordinates_mm(point, "ControlPoint3DPosition")) == 3:
            return position_mm
    raise InputError("a dwell position has no coordinates (Control Point 3D Position)")


def _from_tip_mm(points: Sequence[Item], positions_mm: Floats) -> Floats:
    stated = [next(iter(coordinates_mm(point, "ControlPointRelativePosition")), None) for point in points]
    if None not in stated and (len(stated) == 1 or len(set(stated)) > 1):
        return np.array(stated, dtype=float)
    raise InputError(f"its {len(positions_mm)} positions do not say where in the channel they lie")


def _orientations(points: Sequence[Item]) -> Floats | None:
    stated = [
        np.frombuffer(point.get(_ORIENTATION, b""), "<f4")
        if isinstance(point, dict)
        else np.ravel(point.get(_ORIENTATION))
        for point in points
    ]
    if any(len(vector) != 3 for vector in stated):
        return None
    vectors = np.array(stated, dtype=float)
    is_usable = np.isfinite(vectors).all() and np.linalg.norm(vectors, axis=1).min() > 1e-6
    return unit_vectors(vectors) if is_usable else None
