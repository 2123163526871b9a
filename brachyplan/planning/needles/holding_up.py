"""Choosing, among good layouts, the one that keeps the highest LSI when its needles land beside their places."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.model.arrays import Floats
from brachyplan.planning.needles.layouts import Layouts, Trial, random_shifts_mm
from brachyplan.planning.needles.swapping import LayoutSearch

HEATS = ((16, 2), (6, 4), (3, 6))  # so many of the best rivals go on, for so many more pairs of scenarios
FINAL_PAIRS = 12
_NEIGHBOURS = 40  # of a new winner, from which its rivals are taken


@dataclass(frozen=True)
class DisplacedChoice:
    """Compares layouts by their mean LSI with the proposed needles up to `most_mm` off, and the times optimised again.

    One scenario moves LSI by more than good layouts differ. So all layouts meet the same scenarios, and each scenario
    is paired with its opposite, which cancels the part of its effect that is linear in the shifts.
    """

    layouts: Layouts
    required: tuple[int, ...]
    most_mm: float
    rng: np.random.Generator
    should_stop: Callable[[], bool] = lambda: False

    def improving(self, trial: Trial, rivals: Sequence[Trial], races: int) -> Iterator[Trial]:
        """Each layout that beats the one before: first from `rivals`, and then from the last winner's neighbours."""
        search = LayoutSearch(self.layouts, self.required, self.rng)
        for race in range(races):
            winner = self.winner(trial, search.neighbours(trial, _NEIGHBOURS) if race else rivals)
            if winner is trial:
                return
            yield (trial := winner)
            if self.should_stop():
                return

    def winner(self, trial: Trial, rivals: Sequence[Trial]) -> Trial:
        """The best of the rivals if it beats `trial` by a standard error, and otherwise, or when stopped, `trial`."""
        others = (rival for rival in rivals if rival.layout != trial.layout and np.isfinite(rival.lsi_pct))
        rivals = sorted(others, key=lambda rival: -rival.lsi_pct)
        if not rivals or self.should_stop():
            return trial
        # The layout in hand has had more steps than its rivals.
        rivals, seed = rivals[: HEATS[0][0]], self._seed()
        rivals = [self.layouts.tried(rival.layout, rival, seed) for rival in rivals]
        sums_pct = dict.fromkeys(rivals, 0.0)
        for count, pairs in HEATS:
            if len(rivals := rivals[:count]) > 1:
                for rival, lsi_pct in zip(rivals, self.lsi_pct(rivals, pairs), strict=True):
                    sums_pct[rival] += lsi_pct.sum()
                rivals.sort(key=lambda rival: -sums_pct[rival])
        # The best of many was also lucky, so the final has new scenarios.
        held_pct, rival_pct = self.lsi_pct([trial, rivals[0]], FINAL_PAIRS)
        gains_pct = rival_pct - held_pct
        return rivals[0] if gains_pct.mean() > gains_pct.std(ddof=1) / np.sqrt(FINAL_PAIRS) else trial

    def lsi_pct(self, trials: Sequence[Trial], pairs: int) -> Floats:
        """The mean LSI in each of so many new pairs of opposite scenarios, (trials, pairs). NaN once stopped."""
        scenarios = [(random_shifts_mm(self.layouts.pool, self.most_mm, self.rng), self._seed()) for _ in range(pairs)]
        lsi_pct = np.full((len(trials), pairs, 2), np.nan)

        def judge(place: tuple[int, ...]) -> None:
            trial, (shifts_mm, seed), sign = trials[place[0]], scenarios[place[1]], (1, -1)[place[2]]
            if not self.should_stop():
                shifts_mm = {needle: sign * shifts_mm[needle] for needle in trial.layout if needle in shifts_mm}
                lsi_pct[place] = self.layouts.tried(trial.layout, trial, seed, shifts_mm).lsi_pct

        for_each(judge, np.ndindex(lsi_pct.shape))
        return np.asarray(lsi_pct.mean(axis=2))

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))
