"""Whether a plan meets the protocol, in words that say how much of the protocol was checked."""

from enum import Enum

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case


class Verdict(Enum):
    """Whether a plan meets the protocol. The value is the sign that is shown with it."""

    MET = "✓"
    MET_WHERE_CHECKED = "⚠"
    NOT_MET = "✗"


def verdict_of(case: Case, plan: ScoredPlan) -> Verdict:
    if not all(outcome.met for outcome in plan.outcomes):
        return Verdict.NOT_MET
    return Verdict.MET_WHERE_CHECKED if case.dropped_criteria else Verdict.MET


def verdict_text(case: Case, plan: ScoredPlan) -> str:
    """The verdict in words: "All 12 criteria met", "2 of 12 criteria not met" or "9 of 12 checked, all met"."""
    missed, count = sum(not outcome.met for outcome in plan.outcomes), len(plan.outcomes)
    if case.dropped_criteria:
        return f"{checked_text(case)}, {f'{missed} not' if missed else 'all'} met"
    return f"{missed} of {count} criteria not met" if missed else f"All {count} criteria met"


def checked_text(case: Case) -> str:
    """How much of the protocol was checked, as in "9 of 12 checked"."""
    return f"{len(case.criteria)} of {len(case.protocol.criteria)} checked"


def qualified(case: Case, claim: str, between: str = " ") -> str:
    """A claim that plans are satisfactory, with how few criteria it rests on if some went unchecked."""
    return f"{claim}{between}(only {checked_text(case)})" if case.dropped_criteria else claim


def criteria_counts(case: Case) -> dict[str, int]:
    """The fields that go beside `satisfactory` in JSON."""
    return {"criteria_checked": len(case.criteria), "criteria_total": len(case.protocol.criteria)}
