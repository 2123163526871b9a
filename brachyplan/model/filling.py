"""The positions that an RT Plan left out because it did not use them."""

from dataclasses import replace

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant import Catheter, Implant
from brachyplan.model.polyline import lengths_mm, points_at, project, towards_start
from brachyplan.model.records import Records

_BEYOND_MM = 50.0  # of the last listed position; a path may run on to the template
_LEAST_STEP_MM = 0.5
_OFF_STEP = 0.05


def own_step_mm(implant: Implant) -> float | None:
    """The least distance between listed positions. The step that a plan states may be the afterloader's instead."""
    gaps_mm = np.concatenate([np.diff(np.unique(one.from_tip_mm.round(2))) for one in implant.catheters])
    return float(gaps_mm[gaps_mm >= _LEAST_STEP_MM].min().round(2)) if (gaps_mm >= _LEAST_STEP_MM).any() else None


def lists_only_used(records: Records) -> bool:
    return bool(np.all(records.plans[0].plan.dwell_times_s > 0))


def missing_count(implant: Implant) -> int:
    step_mm = own_step_mm(implant)
    return sum(len(_missing_mm(one, step_mm)) for one in implant.catheters) if step_mm else 0


def filled(records: Records) -> Records:
    """Every plan of the implant gets them too, with no time."""
    implant = records.implant
    if not (step_mm := own_step_mm(implant)):
        return records
    parts = [_filled(one, step_mm) for one in implant.catheters]
    whole = replace(implant, catheters=tuple(catheter for catheter, _ in parts))
    plans = []
    for imported in records.plans:
        if imported.plan.implant.is_same_as(implant):
            of_needles_s = zip(implant.by_catheter(imported.plan.dwell_times_s), parts, strict=True)
            times_s = np.concatenate(
                [np.pad(own_s, (0, len(order) - len(own_s)))[order] for own_s, (_, order) in of_needles_s]
            )
            imported = replace(imported, plan=replace(imported.plan, implant=whole, dwell_times_s=times_s))
        plans.append(imported)
    return replace(records, plans=tuple(plans))


def _missing_mm(catheter: Catheter, step_mm: float) -> Floats:
    """How far from the tip they lie: after each listed one, up to the next or to the end of the known path."""
    if not len(catheter.from_tip_mm) or len(catheter.path_mm) < 2:
        return np.empty(0)
    listed_mm = np.unique(catheter.from_tip_mm)
    along_mm, _ = project(catheter.positions_mm[[catheter.from_tip_mm.argmax()]], catheter.path_mm)
    room_mm = min(lengths_mm(catheter.path_mm)[-1] - along_mm[0], _BEYOND_MM)
    ends_mm = np.r_[listed_mm[1:] - (1 - _OFF_STEP) * step_mm, listed_mm[-1] + room_mm + 1e-6]
    return np.concatenate(
        [np.arange(mm + step_mm, end_mm, step_mm) for mm, end_mm in zip(listed_mm, ends_mm, strict=True)]
    )


def _filled(catheter: Catheter, step_mm: float) -> tuple[Catheter, list[int]]:
    """Also gives the order of its positions, among the listed ones followed by the new."""
    if not len(new_mm := _missing_mm(catheter, step_mm)):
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
