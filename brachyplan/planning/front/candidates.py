"""Taking a front out of a search, at its end or for a preview."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import moocore
import numpy as np

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.arrays import Floats, Mask
from brachyplan.optim.gomea.bezea import Bezea
from brachyplan.optim.gomea.mo_gomea import MoGomea
from brachyplan.optim.gomea.uhv_gomea import UhvGomea
from brachyplan.optim.set_kernels import navigable
from brachyplan.planning.evolution.searches import SET_SIZE, Evolution
from brachyplan.planning.front.curve import Curve, fit_control_points
from brachyplan.planning.front.front import Front, RunSettings, plan_label
from brachyplan.planning.stages.selection import best_at_levels, best_curve
from brachyplan.planning.gradient.descent import HAIR_S

Search: TypeAlias = MoGomea | UhvGomea | Bezea


@dataclass(frozen=True, eq=False)
class Harvest:
    """The gradient start, the evolution and an earlier front compete on `blocks` of points. Rows are for `active`."""

    settings: RunSettings
    active: Mask
    evolution: Evolution  # its `shapes_at` are the gradient start's
    search: Search | None
    earlier: Front | None
    blocks: int

    def times_s(self, count: int) -> Floats:
        evolution, rivals = self.evolution, [earlier_times_s(self.earlier, self.active)]
        if self.search:
            rivals.append(self.search.archive.x**2)
        if isinstance(self.search, UhvGomea):
            rivals.append(np.r_[self.search.best_x, self.search.selected_mean].reshape(2 * SET_SIZE, -1) ** 2)
        if not (evolution.shapes_at or self.search):
            rivals.append(evolution.start_s(SET_SIZE)[0])
        levels_pct = evolution.points.goals.levels_pct(count)
        shapes = evolution.shapes_at(levels_pct) if evolution.shapes_at else None
        rivals_s = evolution.limits.within(np.concatenate(rivals))
        if self.settings.constraints.need_the_gradient:  # no rival was made under such constraints
            rivals_s = rivals_s[:0]
        return best_at_levels(evolution.points, self.blocks, levels_pct, shapes, rivals_s, evolution.limits)

    def control_points(self, count: int) -> Floats:
        evolution, constraints, curves = self.evolution, self.settings.constraints, []
        if evolution.shapes_at or not self.search:
            times_s, _ = evolution.start_s(2 * SET_SIZE, self.blocks, is_one_shape=True)
            curves.append(fit_control_points(times_s, count))
        if isinstance(self.search, Bezea):
            # The selection's mean has less of the points' noise in it than the best curve has.
            curves += [self.search.best_control_points, self.search.selected_mean.reshape(count, -1)]
        earlier = self.earlier.curve if self.earlier and self.earlier.settings.constraints == constraints else None
        if earlier and len(earlier.control_points) == count and not constraints.robust:
            curves.append(earlier.control_points[:, self.active])
        return best_curve(evolution.points, self.blocks, curves, evolution.limits)


def earlier_times_s(earlier: Front | None, active: Mask) -> Floats:
    times_s = np.array([scored.plan.dwell_times_s for scored in earlier.plans] if earlier else [])
    return times_s.reshape(-1, len(active))[:, active].clip(min=HAIR_S)


def numbered(scored: Sequence[ScoredPlan], curve: Curve | None) -> tuple[tuple[ScoredPlan, ...], Curve | None]:
    """Those that no other beats, by rising LCI. Along a curve, only those that follow it without turning back."""
    margins_pct = np.array([(plan.lci_pct, plan.lsi_pct) for plan in scored])
    rows = np.flatnonzero(navigable(-margins_pct) if curve else moocore.is_nondominated(margins_pct, maximise=True))
    rows = rows[np.argsort(margins_pct[rows, 0])]
    plans = tuple(
        replace(scored[row], plan=replace(scored[row].plan, label=plan_label(number)))
        for number, row in enumerate(rows.tolist(), start=1)
    )
    return plans, replace(curve, places=curve.places[rows]) if curve else None
