"""The positions that an RT Plan left out because it did not use them."""

from dataclasses import replace

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.channel_checks import STEP_TOLERANCE_MM, has_own_path
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.polyline import lengths_mm, points_at, project, towards_start
from brachyplan.model.records import ImportedPlan, Records

_BEYOND_MM = 50.0  # of the last listed position; a path may run on to the template
_LEAST_STEP_MM = 0.5
_OFF_STEP = 0.05


def own_steps_mm(implant: Implant) -> list[float | None]:
    """The step at which each catheter's positions are filled in; None where nothing shows it.

    The step that a channel states may be the afterloader's finest instead of the one that the planner used. So it is
    the longest step that fits the positions of all channels that state the same.
    """
    gaps_mm = [np.diff(np.unique(catheter.from_tip_mm.round(2))) for catheter in implant.catheters]
    stated_mm = [catheter.hardware.step_mm for catheter in implant.catheters]
    steps_mm: list[float | None] = []
    for own_mm, step_mm in zip(gaps_mm, stated_mm, strict=True):
        alike_mm = np.concatenate(
            [gaps for gaps, other_mm in zip(gaps_mm, stated_mm, strict=True) if other_mm == step_mm]
        )
        common_mm = _common_step_mm(alike_mm)
        if step_mm and step_mm >= _LEAST_STEP_MM and _fits(step_mm, alike_mm):
            steps_mm.append(common_mm if common_mm and _fits(step_mm, np.array([common_mm])) else step_mm)
        else:
            steps_mm.append(_common_step_mm(own_mm) or common_mm)
    return steps_mm


def _common_step_mm(gaps_mm: Floats) -> float | None:
    """The longest step of which each gap is a whole number."""
    if not len(gaps_mm := gaps_mm[gaps_mm >= _LEAST_STEP_MM]):
        return None
    steps_mm = gaps_mm.min() / np.arange(1, gaps_mm.min() // _LEAST_STEP_MM + 1)
    return next((round(float(step_mm), 2) for step_mm in steps_mm if _fits(step_mm, gaps_mm)), None)


def _fits(step_mm: float, gaps_mm: Floats) -> bool:
    return bool(np.all(np.abs(gaps_mm / step_mm - np.round(gaps_mm / step_mm)) <= _OFF_STEP))


def lists_only_used(records: Records) -> bool:
    """Whether every position of the first RT Plan has a dwell time."""
    return bool(np.all(records.plans[0].plan.dwell_times_s > 0))


def missing_count(implant: Implant) -> int:
    """How many positions `filled` would add."""
    return sum(map(len, map(_missing_mm, implant.catheters, own_steps_mm(implant))))


def filled(records: Records) -> Records:
    """The records with the missing positions filled in. Every plan of the implant gets them too, with no time."""
    implant = records.implant
    new_mm = list(map(_missing_mm, implant.catheters, own_steps_mm(implant)))
    return replace(records, plans=tuple(_filled_plan(imported, implant, new_mm) for imported in records.plans))


def _filled_plan(imported: ImportedPlan, implant: Implant, new_mm: list[Floats]) -> ImportedPlan:
    """A plan on the implant's positions keeps its own hardware, and its own origin for the relative positions."""
    own = imported.plan.implant
    is_split_alike = len(own.catheters) == len(implant.catheters) and np.array_equal(own.needles, implant.needles)
    if not (is_split_alike and own.is_same_as(implant)):
        return imported
    catheters, times_s = [], []
    for catheter, like, added_mm, own_s in zip(
        own.catheters, implant.catheters, new_mm, own.by_catheter(imported.plan.dwell_times_s), strict=True
    ):
        whole, order = _filled(like, added_mm)
        shift_mm = catheter.from_tip_mm[0] - like.from_tip_mm[0] if len(own_s) else 0
        catheters.append(
            replace(
                catheter,
                positions_mm=whole.positions_mm,
                directions=whole.directions,
                from_tip_mm=whole.from_tip_mm + shift_mm,
            )
        )
        times_s.append(np.pad(own_s, (0, len(added_mm)))[order])
    whole_implant = replace(own, catheters=tuple(catheters))
    return replace(imported, plan=replace(imported.plan, implant=whole_implant, dwell_times_s=np.concatenate(times_s)))


def _missing_mm(catheter: Catheter, step_mm: float | None) -> Floats:
    """The relative positions that are missing after each listed one, up to the next or to the end of the known path."""
    if not step_mm or not len(catheter.from_tip_mm) or len(catheter.path_mm) < 2:
        return np.empty(0)
    listed_mm, rows = np.unique(catheter.from_tip_mm, return_index=True)
    along_mm, _ = project(catheter.positions_mm[rows], catheter.path_mm)
    room_mm = min(lengths_mm(catheter.path_mm)[-1] - along_mm[-1], _BEYOND_MM)
    ends_mm = np.r_[listed_mm[1:] - (1 - _OFF_STEP) * step_mm, listed_mm[-1] + room_mm + 1e-6]
    if not has_own_path(catheter):
        # Across a gap in a ring, the line between two positions is a short cut that the source does not take.
        is_short_cut = np.diff(listed_mm) - np.diff(along_mm) > STEP_TOLERANCE_MM
        ends_mm[:-1][is_short_cut] = listed_mm[:-1][is_short_cut]
    return np.concatenate(
        [np.arange(mm + step_mm, end_mm, step_mm) for mm, end_mm in zip(listed_mm, ends_mm, strict=True)]
    )


def _filled(catheter: Catheter, new_mm: Floats) -> tuple[Catheter, list[int]]:
    """The catheter with the new positions, and their order among the listed ones followed by the new."""
    if not len(new_mm):
        return catheter, list(range(len(catheter.from_tip_mm)))
    path_mm, rising = catheter.path_mm, np.argsort(catheter.from_tip_mm)
    listed_mm, positions_mm = catheter.from_tip_mm[rising], catheter.positions_mm[rising]
    on_path_mm, _ = project(positions_mm, path_mm)
    along_mm = new_mm + np.interp(new_mm, listed_mm, on_path_mm - listed_mm)
    aside_mm = [np.interp(new_mm, listed_mm, axis) for axis in (positions_mm - points_at(path_mm, on_path_mm)).T]
    directions = towards_start(path_mm, along_mm)
    from_tip_mm = np.r_[catheter.from_tip_mm, new_mm]
    is_stepping_in = catheter.from_tip_mm[0] > catheter.from_tip_mm[-1]
    order = np.argsort(-from_tip_mm if is_stepping_in else from_tip_mm, kind="stable")
    whole = replace(
        catheter,
        positions_mm=np.r_[catheter.positions_mm, points_at(path_mm, along_mm) + np.transpose(aside_mm)][order],
        directions=np.r_[catheter.directions, directions][order],
        from_tip_mm=from_tip_mm[order],
    )
    return whole, order.tolist()
