"""Re-optimising a plan around the times that were set by hand."""

from dataclasses import replace

import numpy as np

from brachyplan.dose.device import CPU
from brachyplan.evaluation.live_scorer import LiveScorer
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.gradient.terms.closeness import Closeness
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.local_search import Nearby
from brachyplan.planning.second_level.slack import SlackDescent, WithinSlack

_STEPS, _SLACK_STEPS, _ADAPTING_STEPS = 700, 200, 25
_CLOSENESS = 0.1  # aims of sparing that a mean squared change of one mean dwell time must earn


def repaired(case: Case, draft: Draft) -> Draft:
    """The draft with its free times optimised again, near the plan and within its run's constraints.

    The times that were set by hand stay, and the coverage returns to what it was before them. The draft's
    slack is spent on the second level, as in a run.
    """
    plan, base = draft.plan, draft.base or draft.plan
    pinned = {dwell: float(plan.dwell_times_s[dwell]) for dwell in draft.touched}
    off = tuple(set(draft.constraints.off) - pinned.keys())
    constraints = replace(
        draft.constraints, off=off, locked_s=tuple((dict(draft.constraints.locked_s) | pinned).items())
    )
    with CPU.working():
        nearby = Nearby(case, plan, constraints, draft.max_dwell_ratio)
        lci_pct, anchor = _lci_pct(case, base), nearby.start_s / nearby.start_s.mean()
        level_pct = np.array([min(lci_pct, nearby.points.goals.most_lci_pct)])
        relative = _descended(nearby, level_pct, Closeness(anchor, _CLOSENESS), draft.slack_pct)
        times_s = nearby.plans_s(relative, lci_pct)
    if nearby.hot_spots and not len(times_s):
        raise nearby.hot_spots.refusal()
    return replace(draft.with_times(range(times_s.shape[1]), times_s[0], "repaired"), touched=draft.touched, base=base)


def _descended(nearby: Nearby, level_pct: Floats, closeness: Closeness, slack_pct: float) -> Floats:
    """The times, at any scale, of the pure repair once it has spent its slack on the second level."""
    pure = Descent(Objective(nearby, level_pct, [closeness]))
    pure.resume(closeness.anchor)
    for step in range(_STEPS):
        pure.step(step / _STEPS)
    if not slack_pct:
        return pure.relative_times
    second = SlackDescent(nearby, level_pct, pure.relative_times, slack_pct, extra=[closeness])
    second.objective.go_on_from(pure.objective)
    for step in range(1, _SLACK_STEPS + 1):
        second.step(step / _SLACK_STEPS)
        if step % _ADAPTING_STEPS == 0:
            second.adapt()
    within = WithinSlack(nearby, level_pct, pure.relative_times, second.relative_times, slack_pct)
    return within.times_s(level_pct, between=lambda rows, _: rows)


def _lci_pct(case: Case, plan: Plan) -> float:
    targets = {role: structure for role, structure in case.roles.items() if structure in case.targets}
    return LiveScorer(replace(case, roles=targets), plan).score(plan).lci_pct
