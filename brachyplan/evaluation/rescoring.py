"""Scoring plans again under other choices, with new doses only in the structures that need them."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

from brachyplan.evaluation.outcome import Outcome, outcome_of
from brachyplan.evaluation.score import Measured, ScoredPlan, assemble
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import EQD2, Amount
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.margin_unit import MarginUnit


def rescore(before: Case, case: Case, scored: Sequence[ScoredPlan]) -> tuple[ScoredPlan, ...]:
    """What `Scorer(case)` gives for plans that were scored under `before`, but for rounding.

    A new limit on an index usually takes no dose at all, and a new index only that in its own structure.
    """
    case.require_answers()
    plans = [one.plan for one in scored]
    has_other_pulses = any(plan.implant.pulses != case.implant.pulses for plan in plans)
    if before.questions or has_other_pulses or _common_ground(case) != _common_ground(before):
        return Scorer(case).score(plans)
    columns = {
        criterion: _column_for(criterion, case, before) for criterion in case.criteria if criterion.is_of_structure
    }
    stale = {criterion.role for criterion, column in columns.items() if column is None}
    stale |= {role for role, structure in case.roles.items() if before.roles.get(role) is not structure}
    stale |= set(case.organs) - set(before.organs)
    measured = Scorer(case).measure(plans, stale)

    def kept(one: ScoredPlan, role: str) -> Measured:
        outcomes = {
            criterion: _under(criterion, case, before, one.outcomes[column])
            for criterion, column in columns.items()
            if criterion.role == role and column is not None
        }
        return Measured(outcomes, one.dvhs_pct[role], one.near_maxima_gy.get(role, nan))

    def revised(one: ScoredPlan, anew: dict[str, Measured]) -> ScoredPlan:
        new = assemble(case, one.plan, {role: anew.get(role) or kept(one, role) for role in case.roles})
        return replace(one, outcomes=new.outcomes, dvhs_pct=new.dvhs_pct, near_maxima_gy=new.near_maxima_gy)

    return tuple(map(revised, scored, measured))


def _common_ground(case: Case) -> tuple[object, ...]:
    """What all of a plan's figures rest on."""
    return case.source.fingerprint, case.aim_gy, case.targets, case.protocol.has_dose_margins


def _column_for(criterion: Criterion, case: Case, before: Case) -> int | None:
    """The place among the earlier criteria of one whose outcome gives this one's; None if that takes the doses."""
    for column, old in enumerate(before.criteria):
        if _is_unchanged(criterion, case, old, before):
            return column
    # The margin of `D90% > 100%` is a volume at the limit's dose, which the value does not tell.
    if criterion.is_dose == (case.protocol.margin_unit(criterion) is MarginUnit.VOLUME):
        return None
    for column, old in enumerate(before.criteria):
        is_same_index = (old.role, old.kind, old.at) == (criterion.role, criterion.kind, criterion.at)
        if is_same_index and (criterion.is_dose or before.dose_gy(old) == case.dose_gy(criterion)):
            return column
    return None


def _is_unchanged(criterion: Criterion, case: Case, old: Criterion, before: Case) -> bool:
    """Whether both have the same outcome. A limit in EQD2 also needs the same course."""
    is_in_eqd2 = criterion.dose.unit == EQD2
    return replace(old, hard_limit=criterion.hard_limit) == criterion and (
        not is_in_eqd2 or case.eqd2(old) == before.eqd2(old)
    )


def _under(criterion: Criterion, case: Case, before: Case, old: Outcome) -> Outcome:
    """The outcome of a criterion, from the earlier one that `_column_for` found."""
    if _is_unchanged(criterion, case, old.criterion, before):
        return replace(old, criterion=criterion)
    if criterion.is_dose:
        return outcome_of(case, criterion, nan, before.dose_gy(old.criterion, old.value))
    share = Amount(old.value, old.criterion.limit.unit).share_of(case.roles[criterion.role].volume_cc)
    return outcome_of(case, criterion, 100 * share, nan)
