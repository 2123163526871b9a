"""How plans fare over scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer, scoring_points_mm
from brachyplan.evaluation.uncertainty.scenarios import Scenarios
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError, check_seed
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.model.implant.implant import Plan

SCENARIOS = 100
BAND_PCT = (10, 90)  # percentiles
_MOST_SCENARIOS = 10_000
_POINTS = 1 << 14  # of each structure, and other ones in each scenario
_STREAM = 3  # no search draws from it


@dataclass(frozen=True, eq=False)
class Robustness:
    """One plan's figures in each scenario."""

    plan: Plan
    uncertainty: Uncertainty
    scenarios: tuple[ScoredPlan, ...]

    @property
    def margins_pct(self) -> Floats:
        """LCI and LSI in each scenario, (scenarios, 2)."""
        return np.array([(scored.lci_pct, scored.lsi_pct) for scored in self.scenarios])

    @property
    def satisfactory_pct(self) -> float:
        """The share of scenarios in which LCI and LSI are both positive."""
        return 100 * float(np.mean([scored.satisfactory for scored in self.scenarios]))

    @property
    def lower_margins_pct(self) -> Floats:
        """The lower percentile of LCI and that of LSI, each taken on its own."""
        return np.percentile(self.margins_pct, BAND_PCT[0], axis=0)

    @property
    def both_lower_margins_reached_pct(self) -> float:
        """The share of scenarios that reach both at once, which is smaller than the share that reach either."""
        return 100 * float((self.margins_pct >= self.lower_margins_pct).all(axis=1).mean())

    @property
    def holds_pct(self) -> Floats:
        """For each criterion, the share of scenarios in which it is met."""
        is_met = [[outcome.met for outcome in scored.outcomes] for scored in self.scenarios]
        return np.asarray(100 * np.mean(is_met, axis=0))

    @property
    def value_bands(self) -> Floats:
        """The lower and upper percentile of each criterion's value, (criteria, 2)."""
        values = [[outcome.value for outcome in scored.outcomes] for scored in self.scenarios]
        return np.percentile(values, BAND_PCT, axis=0).T

    def dvh_band_pct(self, role: str) -> Floats:
        """The lower and upper percentile of a structure's DVH, (2, doses)."""
        return np.percentile([scored.dvhs_pct[role] for scored in self.scenarios], BAND_PCT, axis=0)


def robustness_of(
    case: Case,
    plans: Sequence[Plan],
    uncertainty: Uncertainty,
    count: int = SCENARIOS,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> list[Robustness]:
    """Each plan scored in the same `count` random scenarios. The plans must share an implant."""
    check_seed(seed)
    if not 1 <= count <= _MOST_SCENARIOS:
        raise InputError(f"{count} scenarios cannot be tried. Give --scenarios from 1 to {_MOST_SCENARIOS:,}.")
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    scenarios, scored = Scenarios(plans[0].implant, uncertainty, rng), []
    for index in range(count):
        on_progress(index / count)
        points_mm = {}
        for role, structure in case.roles.items():
            all_mm = scoring_points_mm(structure)
            first = index % (len(all_mm) // _POINTS) * _POINTS
            points_mm[role] = scenarios.shifted_mm(all_mm[first : first + _POINTS])
        implant = scenarios.implant()
        scored.append(Scorer(case, points_mm=points_mm).score([replace(plan, implant=implant) for plan in plans]))
    return [Robustness(plan, uncertainty, own) for plan, own in zip(plans, zip(*scored, strict=True), strict=True)]
