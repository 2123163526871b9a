"""Whether a plan meets the protocol, in words that say how much of the protocol was checked."""

from collections.abc import Sequence
from enum import Enum

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.names import counted

GRADE_WORDS = {Grade.AIMS: "all aims", Grade.LIMITS: "limits only", Grade.NEITHER: "neither"}  # after "meets"


class Verdict(Enum):
    """Whether a plan meets the protocol. The value is the sign that is shown with it."""

    MET = "✓"
    MET_WHERE_CHECKED = "⚠"
    WITHIN_LIMITS = "△"  # an aim is missed, but no hard limit
    NOT_MET = "✗"


def is_graded(case: Case) -> bool:
    """Whether the criteria that apply to the case tell aims from limits."""
    return any(criterion.hard_limit is not None for criterion in case.criteria)


def verdict_of(case: Case, plan: ScoredPlan) -> Verdict:
    if plan.grade is not Grade.AIMS:
        return Verdict.WITHIN_LIMITS if plan.grade is Grade.LIMITS else Verdict.NOT_MET
    return Verdict.MET_WHERE_CHECKED if case.dropped_criteria else Verdict.MET


def row_verdict(case: Case, outcomes: Sequence[Outcome]) -> Verdict:
    """The sign for one row of a table, which holds one criterion or both bounds of an index."""
    if all(outcome.met for outcome in outcomes):
        return Verdict.MET
    is_within = is_graded(case) and all(outcome.is_within_limit for outcome in outcomes)
    return Verdict.WITHIN_LIMITS if is_within else Verdict.NOT_MET


def met_text(case: Case, outcome: Outcome) -> str:
    """Whether a criterion is met or, where the case tells aims from limits, which of them is."""
    if not is_graded(case):
        return "yes" if outcome.met else "no"
    if outcome.met or outcome.criterion.hard_limit is None:
        return "aim" if outcome.met else "missed"
    return "limit only" if outcome.is_within_limit else "neither"


def verdict_text(case: Case, plan: ScoredPlan) -> str:
    """The verdict in words: "All 12 criteria met", "2 of 12 criteria not met" or "9 of 12 checked, all met"."""
    missed, count = sum(not outcome.met for outcome in plan.outcomes), len(plan.outcomes)
    if is_graded(case):
        return _graded_text(case, plan)
    if case.dropped_criteria:
        return f"{checked_text(case)}, {f'{missed} not' if missed else 'all'} met"
    return f"{missed} of {count} criteria not met" if missed else f"All {count} criteria met"


def _graded_text(case: Case, plan: ScoredPlan) -> str:
    """The verdict against aims and limits. It claims "all limits" only if each of the protocol's was checked."""
    missed, count = sum(not outcome.met for outcome in plan.outcomes), len(plan.outcomes)
    limits = "all limits met"
    if broken := sum(not outcome.is_within_limit for outcome in plan.outcomes):
        limits = f"{counted(broken, 'limit')} broken"
    elif unchecked := sum(criterion.hard_limit is not None for criterion in case.dropped_criteria):
        held = sum(criterion.hard_limit is not None for criterion in case.criteria)
        limits = f"{counted(held, 'limit')} met, {unchecked} unchecked"
    if case.dropped_criteria:
        met = f"{counted(missed, 'aim')} missed, {limits}" if missed else "all their aims met"
        return f"{checked_text(case)}: {met}"
    return f"{missed} of {count} aims missed, {limits}" if missed else f"All {count} aims met"


def graded_label(plan: ScoredPlan) -> str:
    """A plan's name on a chart, with its grade where aims are told from limits."""
    return f"{plan.label} (meets {GRADE_WORDS[plan.grade]})" if plan.has_hard_limits else plan.label


def grades_text(case: Case, plans: Sequence[ScoredPlan]) -> str:
    """How many plans have each grade, as in "21 meet all aims, 80 the limits only and 10 neither"."""
    aims, limits, neither = (sum(plan.grade is grade for plan in plans) for grade in GRADE_WORDS)
    verb = "meets" if aims == 1 else "meet"
    return qualified(case, f"{aims} {verb} all aims, {limits} the limits only and {neither} neither")


def corner_text(case: Case, between: str) -> str:
    """What a plan in the golden corner meets. Aims that are in neither LCI nor LSI have their say in its grade."""
    return qualified(case, "coverage and sparing aims met" if is_graded(case) else "protocol met", between)


def checked_text(case: Case) -> str:
    """How much of the protocol was checked, as in "9 of 12 checked"."""
    return f"{len(case.criteria)} of {len(case.protocol.criteria)} checked"


def qualified(case: Case, claim: str, between: str = " ") -> str:
    """A claim that plans are satisfactory, with how few criteria it rests on if some went unchecked."""
    return f"{claim}{between}(only {checked_text(case)})" if case.dropped_criteria else claim


def criteria_counts(case: Case) -> dict[str, int]:
    """The fields that go beside `satisfactory` in JSON."""
    return {"criteria_checked": len(case.criteria), "criteria_total": len(case.protocol.criteria)}
