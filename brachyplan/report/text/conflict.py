"""The sentence that says which criteria conflict, when no plan of a front meets the protocol."""

from collections.abc import Sequence

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.model.protocol.criterion import Use
from brachyplan.report.text.wording import bounds_text, value_text

_MOST_NAMED = 3


def conflicting_plans(plans: Sequence[ScoredPlan]) -> tuple[ScoredPlan, ...]:
    """The two plans that show the conflict; none if a plan is satisfactory, or if they have no figures.

    The first covers best within the organs' aims, or else spares most. The second spares best with the coverage met,
    or else covers most.
    """
    if not all(plan.lci_pct <= 0 or plan.lsi_pct <= 0 for plan in plans):
        return ()
    sparing = max(plans, key=lambda plan: (True, plan.lci_pct) if plan.lsi_pct > 0 else (False, plan.lsi_pct))
    covering = max(plans, key=lambda plan: (True, plan.lsi_pct) if plan.lci_pct > 0 else (False, plan.lci_pct))
    return sparing, covering


def conflict_text(plans: Sequence[ScoredPlan]) -> str:
    """Why none of a front's plans is satisfactory; empty if one is."""
    if not (shown := conflicting_plans(plans)):
        return ""
    sparing, covering = shown
    clauses = []
    if sparing.lsi_pct <= 0:
        clauses.append(f"even {sparing.label}, which spares most, has {_missed(sparing, Use.SPARING)}")
    elif sparing is not covering:
        bounds = "aims" if sparing.has_hard_limits else "limits"
        clauses.append(f"within the organ {bounds}, {sparing.label} reaches only {_missed(sparing, Use.COVERAGE)}")
    if covering.lci_pct <= 0:
        clauses.append(f"even {covering.label}, which covers most, reaches only {_missed(covering, Use.COVERAGE)}")
    elif covering is not sparing:
        clauses.append(f"with the coverage met, {covering.label} has {_missed(covering, Use.SPARING)}")
    return f"No plan of the run meets {_unmet(plans)}: {'; '.join(clauses)}."


def _unmet(plans: Sequence[ScoredPlan]) -> str:
    if not plans[0].has_hard_limits:
        return "the protocol"
    if within := sum(plan.grade is Grade.LIMITS for plan in plans):
        return f"all aims, though {within} {'meets' if within == 1 else 'meet'} every limit that was checked"
    return "all aims, or even all limits"


def _missed(plan: ScoredPlan, use: Use) -> str:
    """The criteria of that use which the plan does not meet, the worst first."""
    missed = [outcome for outcome in plan.outcomes if outcome.criterion.use is use and not outcome.met]
    missed.sort(key=lambda outcome: outcome.margin_pct)
    texts = [_outcome_text(outcome) for outcome in missed[:_MOST_NAMED]]
    if more := len(missed[_MOST_NAMED:]):
        texts.append(f"{more} more")
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _outcome_text(outcome: Outcome) -> str:
    return (
        f"{outcome.structure} {outcome.criterion.index} = {value_text(outcome)} (aim {bounds_text(outcome.criterion)})"
    )
