"""Which dwell positions a plan may use."""

import numpy as np

from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.arrays import Mask
from brachyplan.model.case import Case, part_roles
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.positions import names_of


def active_positions(case: Case, constraints: Constraints | None = None) -> Mask:
    """Which of the case's positions a plan may use: those near a target and clear of the organs.

    The margins are the protocol's; with none for a target, all are near. So are those in an applicator, whose
    vaginal part lies outside the target as a rule. Locks and switched-off positions come first.
    """

    def is_within(role: str, margin_mm: float) -> Mask:
        structure, key = case.roles[role], (margin_mm, case.implant.fingerprint)
        return kept_with(structure, key, lambda: structure.is_within(margin_mm, case.implant.positions_mm))

    roles = [role for role in case.protocol.roles if role.name in case.roles]
    near = [is_within(role.name, role.activate_within_mm) for role in roles if role.activate_within_mm is not None]
    active: Mask = np.any(near, axis=0) if near else np.ones(len(case.implant.positions), dtype=bool)
    active |= case.implant.is_in_applicator
    for role in roles:
        if role.deactivate_within_mm is not None:
            active &= ~is_within(role.name, role.deactivate_within_mm)
    if constraints:
        active[[dwell for dwell, _ in constraints.locked_s]] = [time_s > 0 for _, time_s in constraints.locked_s]
        active[list(constraints.off)] = False
    return active


def require_active_positions(case: Case) -> Mask:
    """The active positions without constraints. It is an `InputError` if there is none."""
    case.require_needles()
    if not (active := active_positions(case)).any():
        raise InputError(
            f"No dwell position is both near {case.main_target.name} and clear of the organs, by the protocol's "
            "margins. Check the structures' roles (--role), or widen the margins in the protocol."
        )
    return active


def constrained_positions(case: Case, constraints: Constraints) -> Mask:
    """The active positions under the constraints, or an `InputError` that names one which no plan could meet."""
    require_active_positions(case)
    active, implant, locked_s = active_positions(case, constraints), case.implant, dict(constraints.locked_s)
    if both := [dwell for dwell in constraints.off if locked_s.get(dwell)]:
        raise InputError(
            f"{names_of(implant, both)} is both switched off and locked at a time. Take back one of the two."
        )
    if not active.any():
        raise InputError("Every position that a plan could use is switched off. Switch some on again (--off).")
    if all(dwell in locked_s for dwell in np.flatnonzero(active).tolist()):
        raise InputError(
            "Every position is locked, switched off or set by hand, so nothing is left to optimise. Free some."
        )
    shortest_s, longest_s = constraints.min_dwell_s, constraints.max_dwell_s or np.inf
    if beyond := [dwell for dwell, time_s in locked_s.items() if time_s and not shortest_s <= time_s <= longest_s]:
        raise InputError(f"{names_of(implant, beyond)} is locked at a time beyond the shortest or longest. Unlock it.")
    for name in part_roles(case.protocol, case.records):
        role = case.protocol.role(name)
        (least_pct, most_pct), is_member = role.trak_range_pct, implant.is_in(role.parts)[active]
        if (least_pct > 0 and not is_member.any()) or (most_pct < 100 and is_member.all()):
            raise InputError(
                f"No plan can give the {name} between {least_pct:g} and {most_pct:g} % of the TRAK: "
                f"{'all' if is_member.any() else 'none'} of the positions that may be used are theirs. "
                f"Switch others on, or drop the criterion (--drop-criterion '{name} TRAK')."
            )
    needles = len(np.unique(implant.needles[active]))
    for kind, count, share_pct in (
        ("position", active.sum(), constraints.max_position_share_pct),
        ("needle", needles, constraints.max_needle_share_pct),
    ):
        if 0 < share_pct * count < 100:
            raise InputError(
                f"{count} {kind}s with at most {share_pct:g} % each cannot share the whole time. "
                f"Allow more than {100 / count:.2g} % (--max-{kind}-share)."
            )
    return active
