"""How far the second level may lower each criterion's margin.

Margins are those of `Goals.dose_margins_pct`: (plans, goals), for plans at their levels.
"""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.goals import Goals

_SPENT = 0.85  # of the slack; rounding and fresh points take the rest
_KEPT_PCT = 0.2  # of a met criterion's margin, for the same reason
_LEAST_SLOPE = 0.4  # of the front, as a share of the pure front's
_SHARES = 101


def floors_pct(goals: Goals, levels_pct: Floats, pure_pct: Floats, slack_pct: float) -> Floats:
    """The least margins that the plans may have: LSI falls by at most the slack, and what was met stays met."""
    floors, sparing = kept_pct(goals, pure_pct), _sparing_columns(goals)
    floors[levels_pct >= 0, : sparing.start] = -np.inf  # the level itself keeps these met
    least_lsi_pct = pure_pct[:, sparing].min(axis=1) - _SPENT * slack_pct
    floors[:, sparing] = np.maximum(floors[:, sparing], least_lsi_pct[:, None])
    return floors


def kept_pct(goals: Goals, margins_pct: Floats) -> Floats:
    """The least margins with which each aim that is met, or else each hard limit that is, stays safely met."""
    met_pct = np.where(margins_pct > 0, 0, goals.hard_margins_pct)
    return np.where(margins_pct > met_pct, met_pct + np.minimum(0.8 * (margins_pct - met_pct), _KEPT_PCT), -np.inf)


def allowed_shares(
    goals: Goals, levels_pct: Floats, measured_pct: tuple[Floats, Floats, Floats], slack_pct: float
) -> Floats:
    """How far the plan of each rising level may go from the pure one to the second level's, from 0 to 1.

    `measured_pct` are the margins at the start, halfway and at the end. In between, they follow a parabola.
    """
    pure_pct, halfway_pct, second_pct = measured_pct
    shares, sparing = np.linspace(0, 1, _SHARES)[:, None, None], _sparing_columns(goals)
    bend_pct = 4 * (halfway_pct - (pure_pct + second_pct) / 2)
    margins_pct = pure_pct + shares * (second_pct - pure_pct) + shares * (1 - shares) * bend_pct
    is_allowed = np.all(margins_pct >= floors_pct(goals, levels_pct, pure_pct, slack_pct), axis=2)
    lsi_pct = margins_pct[:, :, sparing].min(axis=2)

    # A plan that had to stay pure would dominate those just below it and leave a gap, so these give up less too.
    chosen, least_pct = np.zeros(len(levels_pct), dtype=int), -np.inf
    for level in reversed(range(len(levels_pct))):
        least_pct += _LEAST_SLOPE * lsi_pct[0, level]
        chosen[level] = np.flatnonzero(is_allowed[:, level] & (lsi_pct[:, level] >= least_pct)).max(initial=0)
        least_pct = lsi_pct[chosen[level], level] - _LEAST_SLOPE * lsi_pct[0, level]
    return np.asarray(shares[chosen, 0, 0])


def _sparing_columns(goals: Goals) -> slice:
    return slice(len(goals.coverage), len(goals.coverage) + len(goals.sparing))
