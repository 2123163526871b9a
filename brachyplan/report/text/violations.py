"""A broken constraint in words."""

from textwrap import shorten

from brachyplan.evaluation.constraint_check import Kind, Violation
from brachyplan.model.implant.applicator.channel_names import channel_word, has_applicator
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import names_of

_MOST_CHARACTERS_OF_NAMES = 60


def violation_text(plan: Plan, constraints: Constraints, violation: Violation) -> str:
    """A sentence that names the plan, the constraint, and where and by how much it is broken."""
    value, names = violation.found, names_of(plan.implant, violation.dwells)
    where = shorten(names, _MOST_CHARACTERS_OF_NAMES, placeholder=" …")
    share, channel = f"{value:.2f} % of the time", channel_word(plan.implant)
    what = {
        Kind.OFF: f"it has {value:.1f} s in what is switched off",
        Kind.LOCK: f"it differs by up to {value:.1f} s from what is locked",
        Kind.MIN_DWELL: f"it has times down to {value:.3g} s; the shortest allowed is {constraints.min_dwell_s:g} s",
        Kind.MAX_DWELL: f"it has times up to {value:.1f} s; the longest allowed is {constraints.max_dwell_s:g} s",
        Kind.STEP: f"neighbours differ by up to {value:.1f} s; {constraints.max_step_s:g} s is allowed",
        Kind.POSITION_SHARE: f"a position has {share}; {constraints.max_position_share_pct:g} % is allowed",
        Kind.NEEDLE_SHARE: f"a {channel} has {share}; {constraints.max_needle_share_pct:g} % is allowed",
        Kind.HOT_SPOT: f"it has a hot spot of {value:.2f} cc; the limit is '{violation.hot_spot_limit}'",
    }[violation.kind]
    word = "" if has_applicator(plan.implant) else "needle "
    place = f" ({word}{where})" if where else ""
    return f"{plan.label} breaks a constraint: {what}{place}."
