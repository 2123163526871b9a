"""How a plan's total reference air kerma (TRAK) is shared among the parts of an applicator."""

from brachyplan.evaluation.outcome import Outcome, trak_share_pct
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.parts import Part

_NAMES = {
    Part.TANDEM: "tandem",
    Part.OVOID: "ovoids",
    Part.RING: "ring",
    Part.CYLINDER: "cylinder",
    Part.NEEDLE: "needles",
}


def trak_shares_pct(plan: Plan) -> dict[Part, float]:
    """The share of each part that the implant has; none for an implant of needles alone."""
    if not plan.implant.is_in_applicator.any():
        return {}
    return {part: trak_share_pct(plan, [part]) for part in _NAMES if plan.implant.is_in([part]).any()}


def shares_text(plan: Plan) -> str:
    """The shares as in "tandem 60.1 %, ovoids 15.8 %, needles 24.1 %"; empty without an applicator."""
    return ", ".join(f"{_NAMES[part]} {share_pct:.1f} %" for part, share_pct in trak_shares_pct(plan).items())


def broken_loading_text(plan: Plan, outcome: Outcome) -> str:
    """The warning about a loading criterion that a plan does not meet."""
    criterion = outcome.criterion
    return (
        f"{plan.label} breaks a constraint: it has {outcome.value:.1f} % of the TRAK in the {criterion.role}; "
        f"the protocol asks for {'over' if criterion.is_minimum else 'under'} {criterion.limit.value:g} %."
    )
