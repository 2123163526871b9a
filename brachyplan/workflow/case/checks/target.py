"""Whether the imported plan was made for the structure that goes by the target's name."""

import numpy as np

from brachyplan.dose.sampling import sample_points
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.names import role_words

_POINTS = 256
_LEAST_COVERED_PCT = 60  # a plan for a structure covers 90 % of it or so
_MOST_CANDIDATES = 8


def target_doubt(case: Case) -> list[Finding]:
    """A warning if the imported plan leaves much of the target cold, but covers a structure without a role.

    A focal boost looks like that.
    """
    if not (first := case.records.first_plan):
        return []
    target, plan = case.main_target, first.plan
    role = case.role_of(target)
    candidates = [structure for structure in case.records.structures if structure.slabs and not case.role_of(structure)]
    if not candidates or not any(finding.basis is Basis.NAME for finding in case.findings_on(f"role:{role}")):
        return []

    def covered_pct(structure: Structure) -> float:
        def doses_gy() -> Floats:
            return point_doses_gy(case.source, plan, sample_points(structure, _POINTS, np.random.default_rng(0)))

        return 100 * float(np.mean(kept_with(plan, (structure, case.source.fingerprint), doses_gy) >= case.aim_gy))

    if (target_pct := covered_pct(target)) >= _LEAST_COVERED_PCT:
        return []
    for candidate in sorted(candidates, key=lambda structure: -structure.volume_cc)[:_MOST_CANDIDATES]:
        if (candidate_pct := covered_pct(candidate)) >= _LEAST_COVERED_PCT:
            name = candidate.name
            text = (
                f"The imported plan gives the aim to about {round(target_pct, -1):.0f} % of {target.name}, and "
                f"{round(candidate_pct, -1):.0f} % of {name}. If {name} is the target, make it the "
                f"{role_words(str(role))} (--role {role}={name})."
            )
            return [Finding(Kind.CRITERIA, text, Severity.WARNING)]
    return []
