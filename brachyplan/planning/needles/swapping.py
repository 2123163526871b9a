"""The search among layouts: drop needles until so many are left, and then swap one at a time while that helps."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.model.arrays import Floats
from brachyplan.planning.needles.layouts import Layout, Layouts, Trial

_DROPPED_SHARE = 0.2  # of the needles that are too many, at once
_DROP_TRIALS = 4  # near the count, each of so many lightly loaded needles is tried
_CLOSE = 4  # needles too many
_AT_ONCE = 5  # swaps that are tried beside the present layout
_LEAST_GAIN_PCT = 0.02  # of LSI
_NEIGHBOUR_MM = 7.6  # the eight holes around one on a 5 mm grid
_PROMISING = 6  # of the unused needles, among which a far swap picks
_FAR_SHARE = 0.4  # of the swaps


class LayoutSearch:
    """Finds a good layout for a number of needles. Every layout holds the `required` ones.

    `should_stop` ends the swaps; the dropping then takes the shortest way.
    """

    def __init__(
        self,
        layouts: Layouts,
        required: Collection[int],
        rng: np.random.Generator,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._layouts, self._required, self._rng = layouts, set(required), rng
        self._should_stop = should_stop
        self._tried: dict[Layout, Trial] = {}
        centres_mm = np.array([catheter.path_mm.mean(axis=0) for catheter in layouts.pool.catheters])
        if layouts.pool.template:
            centres_mm = layouts.pool.template.local_mm(centres_mm)[:, :2]
        self._apart_mm: Floats = np.linalg.norm(centres_mm[:, None] - centres_mm, axis=2)
        self._usable = [needle for needle in range(len(centres_mm)) if layouts.has_positions(needle)]

    def whole_pool(self) -> Trial:
        """The layout of all needles, from which the dropping starts."""
        return self._layouts.tried({*self._usable, *self._required}, None, self._seed())

    def dropped_to(self, trial: Trial, count: int) -> Trial:
        """The layout that is left once the needles that matter least have gone, a few at a time."""
        while (surplus := len(trial.layout) - count) > 0:
            loads = self._layouts.loads(trial)
            lightest = sorted(set(trial.layout) - self._required, key=lambda needle: (loads[needle], needle))
            if self._should_stop():
                choices = [lightest[:surplus]]
            elif surplus > _CLOSE:
                choices = [self._spread_out(lightest, max(round(_DROPPED_SHARE * surplus), 1))]
            else:
                choices = [[needle] for needle in lightest[:_DROP_TRIALS]]
            layouts = [tuple(needle for needle in trial.layout if needle not in gone) for gone in choices]
            trial = max(self._compared(layouts, trial), key=lambda tried: tried.lsi_pct)
        return trial

    def improving(self, trial: Trial, rounds: int) -> Iterator[Trial]:
        """The best layout so far, after each round of swaps. It ends early if every swap has been tried in vain."""
        in_vain: set[Layout] = set()
        for _ in range(rounds):
            if self._should_stop() or not (swaps := self._swaps(trial, in_vain)):
                return
            # The present layout descends again too, so that it has had as many steps, on the same points.
            present, *others = self._compared([trial.layout, *swaps], trial)
            best = max(others, key=lambda tried: tried.lsi_pct)
            in_vain |= {trial.layout, *swaps}
            trial = best if best.lsi_pct > present.lsi_pct + _LEAST_GAIN_PCT else present
            yield trial

    def rivals(self, trial: Trial) -> list[Trial]:
        """The latest trial of every other layout with as many needles that this search has compared."""
        count = len(trial.layout)
        return [other for layout, other in self._tried.items() if len(layout) == count and layout != trial.layout]

    def neighbours(self, trial: Trial, count: int) -> list[Trial]:
        """The trials of up to so many layouts that differ from this one by a swap."""
        return self._compared(self._swaps(trial, set(), count), trial)

    def _spread_out(self, lightest: list[int], count: int) -> list[int]:
        """The first needles of the list, but no two neighbours: each may be light only because the other is there."""
        chosen: list[int] = []
        for needle in lightest[: 2 * count]:
            if len(chosen) < count and not (self._apart_mm[needle, chosen] < _NEIGHBOUR_MM).any():
                chosen.append(needle)
        return chosen

    def _swaps(self, trial: Trial, in_vain: set[Layout], count: int = _AT_ONCE) -> list[Layout]:
        """A few untried layouts that differ in one needle: moved to a neighbouring hole, or to where it is needed."""
        free = [needle for needle in trial.layout if needle not in self._required]
        unused = [needle for needle in self._usable if needle not in trial.layout]
        if not (free and unused):
            return []
        loads, promises = self._layouts.loads(trial)[free], self._layouts.promises(trial)[unused]
        ranks = np.argsort(np.argsort(-promises))
        near = (self._apart_mm[np.ix_(free, unused)] < _NEIGHBOUR_MM) / (ranks + _PROMISING)
        far = np.outer(1 / (np.argsort(np.argsort(loads)) + 1) ** 2, 1 / (ranks / _PROMISING + 1) ** 3)
        odds = (1 - _FAR_SHARE) * near / (near.sum() or 1) + _FAR_SHARE * far / far.sum()
        swaps: list[Layout] = []
        for pick in np.argsort(self._rng.exponential(size=odds.size) / odds.ravel()):  # a weighted shuffle
            gone, new = divmod(int(pick), len(unused))
            if (layout := tuple(sorted({*trial.layout, unused[new]} - {free[gone]}))) not in in_vain:
                swaps.append(layout)
            if len(swaps) == count:
                break
        return swaps

    def _compared(self, layouts: list[Layout], start: Trial) -> list[Trial]:
        """Each layout's trial, all on the same points."""
        seed = self._seed()
        trials: dict[Layout, Trial] = {}

        def judge(layout: Layout) -> None:
            trials[layout] = self._layouts.tried(layout, start, seed)

        for_each(judge, layouts)
        self._tried |= {layout: trials[layout] for layout in layouts}  # in an order that no thread decides
        return [trials[layout] for layout in layouts]

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))
