"""The figures that the second level lowers, in forms that have a gradient.

A figure is of dwell times in seconds, (plans, positions), or of doses in aims at a region's points, (plans, points).
`volumes_cc` is what each of those points stands for. `evaluation/spatial/second_level.py` has the exact figures that
people see.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, Indices

RAMP = 0.15  # a point counts as over a dose by degrees, over this share of it either way
_LONGEST_TIMES = 2
_NEAR_MAX_CC = 0.02  # the mean dose in it is close to D0.01cc


class Figure(ABC):
    """One figure of a plan, which is the better the smaller it is."""

    importance = 1.0  # of lowering it by some percent, beside lowering another by as many
    aimed_at = 0.99  # of the imported plan's; the less surely a few points measure it, the lower
    fits_any_plan = True  # and not only one on the active positions, so that the imported plan has it too
    negligible = 1e-6  # a value so small that halving it is worth no more than taking half of this from a larger one

    @abstractmethod
    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        """The figure of each plan, (plans,)."""

    @abstractmethod
    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        """How it changes with each input."""

    def measured(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        """The figure as near as can be to the one that people see, for comparing plans. It needs no gradient."""
        return self.value(inputs, volumes_cc)


@dataclass(frozen=True)
class VolumeOver(Figure):
    """The volume in cc that gets more than `dose`, in aims."""

    dose: float
    importance: float
    negligible: float
    aimed_at = 0.78

    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        on_ramp = self._on_ramp(inputs)
        return np.asarray((0.5 + on_ramp - on_ramp * np.abs(on_ramp) / 2) @ volumes_cc)

    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        return np.asarray((1 - np.abs(self._on_ramp(inputs))) * (volumes_cc / (RAMP * self.dose)))

    def _on_ramp(self, doses: Floats) -> Floats:
        return np.clip((doses - self.dose) / (RAMP * self.dose), -1, 1)


class _MeanOfLargest(Figure):
    @abstractmethod
    def count(self, volumes_cc: Floats) -> int:
        """How many of the largest inputs the mean is of."""

    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        return np.asarray(np.take_along_axis(inputs, self._largest(inputs, volumes_cc), axis=1).mean(axis=1))

    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        gradient, largest = np.zeros_like(inputs), self._largest(inputs, volumes_cc)
        gradient[np.arange(len(inputs))[:, None], largest] = 1 / largest.shape[1]
        return gradient

    def _largest(self, inputs: Floats, volumes_cc: Floats) -> Indices:
        count = min(self.count(volumes_cc), inputs.shape[1])
        if count == 1:  # as it mostly is in a step, and much quicker
            return np.asarray(inputs.argmax(axis=1, keepdims=True))
        return np.argpartition(inputs, -count, axis=1)[:, -count:]


class NearMaximum(_MeanOfLargest):
    """The mean dose in an organ's very hottest points."""

    importance = 2.5  # a percent of dose matters more than a percent of volume

    def measured(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        """D0.01cc. Beside a source, a mean would be that of a few extreme points."""
        return np.asarray(np.median(np.sort(inputs, axis=1)[:, -self.count(volumes_cc) :], axis=1))

    def count(self, volumes_cc: Floats) -> int:
        return max(round(_NEAR_MAX_CC / float(volumes_cc[0])), 1)


class LongestTimes(_MeanOfLargest):
    """The mean of the few longest dwell times."""

    importance, aimed_at = 0.6, 0.97

    def count(self, volumes_cc: Floats) -> int:
        return _LONGEST_TIMES


class TotalTime(Figure):
    """The sum of the dwell times."""

    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        return np.asarray(inputs.sum(axis=1))

    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        return np.ones_like(inputs)


@dataclass(frozen=True, eq=False)
class Unevenness(Figure):
    """The root mean square of the difference in time between neighbours in a needle, which `pairs` (2, n) lists."""

    pairs: Indices
    importance, fits_any_plan = 0.5, False

    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        return np.asarray(np.sqrt(np.mean(self._differences_s(inputs) ** 2, axis=1) + 1e-12))

    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        slopes = self._differences_s(inputs) / (self.pairs.shape[1] * self.value(inputs, volumes_cc)[:, None])
        gradient = np.zeros_like(inputs)
        gradient[:, self.pairs[0]] += slopes
        gradient[:, self.pairs[1]] -= slopes
        return gradient

    def _differences_s(self, times_s: Floats) -> Floats:
        return np.asarray(times_s[:, self.pairs[0]] - times_s[:, self.pairs[1]])


@dataclass(frozen=True, eq=False)
class PatternChange(Figure):
    """How far the loading is from a `pattern` of shares of the time: the Hellinger distance, from 0 to 1.

    It counts an emptied position for more than one that is doubled, as it is those that dent the pear shape.
    """

    pattern: Floats
    importance, fits_any_plan, negligible = 20.0, False, 0.1

    def value(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        overlap = np.sqrt(inputs / inputs.sum(axis=1, keepdims=True)) @ np.sqrt(self.pattern)
        return np.asarray(np.sqrt(np.maximum(1 - overlap, 1e-6)))

    def gradient(self, inputs: Floats, volumes_cc: Floats) -> Floats:
        totals_s, distances = inputs.sum(axis=1, keepdims=True), self.value(inputs, volumes_cc)[:, None]
        ratios = np.sqrt(self.pattern / np.maximum(inputs / totals_s, 1e-4))
        return np.asarray((1 - distances**2 - ratios) / (4 * distances * totals_s))
