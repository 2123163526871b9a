"""The plans on a front that a planner asks for by name."""

from collections.abc import Collection

import numpy as np

from brachyplan.planning.front.front import Front

FIVE_PLANS = ("High sparing", "Sparing", "Coverage and sparing", "Coverage", "High coverage")
_BEYOND_LCI_PCT = 1.0
_BEYOND_LSI_PCT = 2.0


def best_coverage_within_limits(front: Front, among: Collection[int] | None = None) -> int | None:
    """The number of the plan with the highest LCI among those that meet every organ limit."""
    meeting = [(plan.lci_pct, number) for number, plan in enumerate(front.plans, start=1) if plan.lsi_pct > 0]
    meeting = [pair for pair in meeting if among is None or pair[1] in among]
    return max(meeting)[1] if meeting else None


def five_plans(front: Front) -> dict[str, int]:
    """Plan numbers either side of LCI = 0, either side of LSI = 0, and in the middle (Maree 2021, section 2.2.3).

    The inner two just meet their objective. The outer two lie a visible step beyond them.
    """
    lci_pct, lsi_pct = np.array([(plan.lci_pct, plan.lsi_pct) for plan in front.plans]).T
    just_covered = np.argmin(np.where(lci_pct > 0, lci_pct, 1e6 - lci_pct))
    just_spared = np.argmin(np.where(lsi_pct > 0, lsi_pct, 1e6 - lsi_pct))
    sparing, coverage = sorted((just_covered, just_spared), key=lambda index: lci_pct[index])
    indices = (
        np.argmin(np.abs(lci_pct - lci_pct[sparing] + _BEYOND_LCI_PCT)),
        sparing,
        np.argmin(np.abs(lci_pct - (lci_pct[sparing] + lci_pct[coverage]) / 2)),
        coverage,
        np.argmin(np.abs(lsi_pct - lsi_pct[coverage] + _BEYOND_LSI_PCT)),
    )
    return {name: int(index) + 1 for name, index in zip(FIVE_PLANS, indices, strict=True)}
