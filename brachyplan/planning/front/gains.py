"""What a front offers over a plan that was made elsewhere."""

from dataclasses import dataclass

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.planning.front.front import Front

_SAME_PCT = 0.1
_ROUNDING_PCT = 1e-4  # the same times, scored alone and among others, can differ by less than this


@dataclass(frozen=True)
class Gain:
    """How much better a plan of the front is, in LCI or LSI."""

    pct: float  # negative where the other plan is the better one
    number: int  # of the front's plan that has it


def sparing_gain(front: Front, plan: ScoredPlan) -> Gain | None:
    """The most LSI that is gained without losing coverage. None if the front does not reach that coverage."""
    return _best([(own.lci_pct - plan.lci_pct, own.lsi_pct - plan.lsi_pct) for own in front.plans])


def coverage_gain(front: Front, plan: ScoredPlan) -> Gain | None:
    """The most LCI that is gained without losing sparing. None if the front does not reach that sparing."""
    return _best([(own.lsi_pct - plan.lsi_pct, own.lci_pct - plan.lci_pct) for own in front.plans])


def _best(kept_and_gained: list[tuple[float, float]]) -> Gain | None:
    numbered = enumerate(kept_and_gained, start=1)
    gains = [Gain(gained, number) for number, (kept, gained) in numbered if kept >= -_ROUNDING_PCT]
    best = max(gains, key=lambda gain: gain.pct, default=None)
    # Beyond the front's end, a gain is the least that there is, but a loss only comes from keeping more.
    is_beyond = min(kept for kept, _ in kept_and_gained) > _SAME_PCT
    return None if best and best.pct < 0 and is_beyond else best
