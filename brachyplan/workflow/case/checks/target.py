"""Whether the imported plan was made for the structure that goes by the target's name."""

import numpy as np

from brachyplan.dose.sampling import sample_points
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.case import Case
from brachyplan.model.records import Assumption
from brachyplan.workflow.case.roles import BY_NAME

_POINTS = 256
_LEAST_COVERED_PCT = 60  # a plan for a structure covers 90 % of it or so
_MOST_RIVALS = 8


def target_doubt(case: Case) -> list[Assumption]:
    """A warning if it leaves much of that cold, but not of one without a role. A focal boost looks like that."""
    target, plan = case.main_target, case.records.plans[0].plan
    role = case.role_of(target)
    rivals = [one for one in case.records.structures if one.slabs and not case.role_of(one)]
    if not rivals or not any(one.text.endswith(f"{BY_NAME}.") for one in case.assumed(f"role:{role}")):
        return []

    def covered_pct(structure: Structure) -> float:
        points_mm = sample_points(structure, _POINTS, np.random.default_rng(0))
        return 100 * float(np.mean(point_doses_gy(case.source, plan, points_mm) >= case.aim_gy))

    if (target_pct := covered_pct(target)) >= _LEAST_COVERED_PCT:
        return []
    for rival in sorted(rivals, key=lambda one: -one.volume_cc)[:_MOST_RIVALS]:
        if (rival_pct := covered_pct(rival)) >= _LEAST_COVERED_PCT:
            text = (
                f"The imported plan gives the aim to about {round(target_pct, -1):.0f} % of {target.name}, and "
                f"{round(rival_pct, -1):.0f} % of {rival.name}. If {rival.name} is the target, make it the {role} "
                f"(--role {role}={rival.name})."
            )
            return [Assumption("criteria", text, is_warning=True)]
    return []
