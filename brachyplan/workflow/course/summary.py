"""The course as plain data, for the JSON of `info` and `evaluate`."""

import math
from typing import Any

from brachyplan.evaluation.course_sums import FractionDose, course_sums
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.protocol.given import given_titles, summed_index


def given_fields(case: Case) -> list[dict[str, Any]]:
    """The given fractions, each with its origin. A typed one has none."""
    return [
        {
            "title": title,
            "count": fraction.count,
            "origin": fraction.origin or None,
            "pulses": fraction.pulses and fraction.pulses.count,
            "pulse_interval_s": fraction.pulses and fraction.pulses.interval_s,
            "typed": [" ".join(key) for key in fraction.typed_gy],
        }
        for title, fraction in zip(given_titles(case.given), case.given, strict=True)
    ]


def course_fields(case: Case, plan: ScoredPlan) -> list[dict[str, Any]]:
    """The rows of the course's table. The doses under "given" and "planned" are of one fraction."""
    return [
        {
            "structure": one.outcome.structure,
            "role": one.outcome.criterion.role,
            "index": summed_index(one.outcome.criterion),
            "external_gy_eqd2": one.external_gy,
            "earlier_gy_eqd2": one.earlier_gy,
            "given": [_doses(dose) | {"assumed": dose.is_assumed} for dose in one.given],
            "planned": _doses(one.planned),
            "total_gy_eqd2": _known(one.total_gy),
            "aim_gy_eqd2": one.outcome.criterion.dose.value,
            "limit_gy_eqd2": one.limit_gy,
            "is_minimum": one.outcome.criterion.is_minimum,
            "met": bool(one.outcome.met),
            "within_limit": bool(one.outcome.is_within_limit),
        }
        for one in course_sums(case, plan)
    ]


def _doses(dose: FractionDose) -> dict[str, Any]:
    return {"dose_gy": _known(dose.dose_gy), "gy_eqd2": _known(dose.eqd2_gy)}


def _known(dose_gy: float) -> float | None:
    return None if math.isnan(dose_gy) else float(dose_gy)
