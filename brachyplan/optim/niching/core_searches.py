"""Core searches for one objective, each one Gaussian in the unit cube (Maree 2021, section 4.4).

AMaLGaM and iAMaLGaM: Bosman, Grahl and Thierens, Evol. Comput. 21 (2013) 445. CMSA-ES: Beyer and Sendhoff, PPSN 2008.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from brachyplan.optim import gaussian
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.problem import Indices, Reals
from brachyplan.optim.settings import Settings

LEAST_POPULATION = 6  # it selects two
_LEAST_DEVIATION = 1e-15
_LEAST_MULTIPLIER = 1e-10
_ROUNDING = 1e-14  # of a value's size


@dataclass(frozen=True, eq=False)
class Start:
    """The points that a core search begins with, and its settings."""

    points: Reals  # by rising value
    values: Reals
    population: int
    lone_deviation: float  # of the first Gaussian, where the points give it none
    precision: float = 0.0  # values that differ by less have converged


class CoreSearch(ABC):
    """A search with one Gaussian. `points` and `values` are its selection, best first; the best always survives."""

    def __init__(
        self, landscape: Landscape, rng: np.random.Generator, start: Start, share: float, bandwidth: int
    ) -> None:
        self._landscape, self._rng, self._precision = landscape, rng, start.precision
        self._population, self._selected = start.population, max(int(share * start.population), 2)
        self.points, self.values, self.generations = start.points, start.values, 0
        self._mean = start.points.mean(axis=0)
        # Points along one line are common at the start, so it has variances only.
        self._covariance, self._factor = np.zeros((2, landscape.width, bandwidth))
        variances = start.points.var(axis=0)
        self._covariance[:, 0] = np.where(variances > _LEAST_DEVIATION**2, variances, start.lone_deviation**2)

    def step(self) -> None:
        """Fit and sample, evaluate, select, adapt."""
        points = np.empty((self._population, self._landscape.width))
        self._rng.standard_normal(out=points[1:])
        self._sample(points[1:])
        points[0] = self.points[0]
        points.clip(0, 1, out=points)
        values = np.concatenate([self.values[:1], self._landscape.evaluate(points[1:])[:, 0]])
        selected = values.argsort(kind="stable")[: self._selected]
        self.points, self.values = points[selected], values[selected]
        self._adapt(points, values, selected)
        self.generations += 1

    @abstractmethod
    def _sample(self, normals: Reals) -> None:
        """Turn standard normal values into new points, in place."""

    @abstractmethod
    def _adapt(self, points: Reals, values: Reals, selected: Indices) -> None:
        """Adapt the Gaussian to a generation's outcome. Row 0 of `points` is the best of the generation before."""

    @property
    @abstractmethod
    def has_converged(self) -> bool: ...

    @property
    def best_fitness(self) -> Reals:
        return self.values[:1]

    def _is_no_worse(self, value: float) -> bool:
        best = float(self.values[0])
        return value <= best + self._precision + _ROUNDING * abs(best)


class Amalgam(CoreSearch):
    """AMaLGaM: a maximum-likelihood Gaussian, widened while it finds improvements far from its mean."""

    def __init__(
        self, landscape: Landscape, rng: np.random.Generator, start: Start, is_univariate: bool, is_incremental: bool
    ) -> None:
        width = landscape.width
        has_room = is_incremental or Settings.selection_share * start.population >= width + 1
        bandwidth = width if has_room and not is_univariate else 1
        super().__init__(landscape, rng, start, Settings.selection_share, bandwidth)
        self._multiplier, self._stalled_generations = 1.0, 0
        self._shift = np.zeros(width)
        self._covariance_rate = self._shift_rate = 1.0
        if is_incremental:  # the publication's regression formulas for the two learning rates
            laws = ((0.4, 0.15, -0.034), (0.31, 0.7, 0.65)) if is_univariate else ((1.1, 1.2, 1.6), (1.2, 0.31, 0.5))
            self._covariance_rate, self._shift_rate = (
                1 - math.exp(-scale * self._selected**by_selection / width**by_width)
                for scale, by_selection, by_width in laws
            )

    def _sample(self, normals: Reals) -> None:
        if self.generations:
            previous = self._mean.copy()
            gaussian.learn(self.points, self._mean, self._covariance, self._covariance_rate)
            rate = self._shift_rate if self.generations > 1 else 1.0
            self._shift += rate * (self._mean - previous - self._shift)
        if self._multiplier < 1:
            self._mean = self.points[0].copy()
        gaussian.factorise(self._covariance, self._factor)
        gaussian.sample_rows(self._mean, self._factor, self._multiplier, normals)
        shifted = max(int(Settings.selection_share / 2 * self._population), 1)
        normals[:shifted] += Settings.mean_shift * self._multiplier * self._shift

    def _adapt(self, points: Reals, values: Reals, selected: Indices) -> None:
        if selected[0]:
            self._multiplier, self._stalled_generations = max(self._multiplier, 1.0), 0
            ratio = gaussian.standard_deviation_ratio(self._mean, self._factor, points, values < values[0])
            if ratio > math.sqrt(self._multiplier):
                self._multiplier /= Settings.shrinkage
            return
        self._stalled_generations += self._multiplier <= 1
        is_stalled = self._stalled_generations >= 25 + self._landscape.width
        self._multiplier = max(self._multiplier * Settings.shrinkage, 0.0 if is_stalled else 1.0)

    @property
    def has_converged(self) -> bool:
        return self.generations > 0 and (
            self._is_no_worse(self.values[-1])
            or self._multiplier < _LEAST_MULTIPLIER
            or self._covariance[:, 0].max() < _LEAST_DEVIATION**2
        )


class Cmsa(CoreSearch):
    """CMSA-ES: each point tries a step size of its own, and the covariance follows the selected steps."""

    SELECTION_SHARE = 0.5

    def __init__(self, landscape: Landscape, rng: np.random.Generator, start: Start) -> None:
        width = landscape.width
        super().__init__(landscape, rng, start, self.SELECTION_SHARE, width)
        self._origin, self._scales = np.zeros(width), np.ones(self._population)
        self._scale, self._scale_noise = 1.0, 1 / math.sqrt(2 * width)
        self._rate = 1 / (1 + width * (width + 1) / (2 * self._selected))
        self._weights = np.log(self._selected + 1) - np.log(np.arange(1, self._selected + 1))
        self._weights /= self._weights.sum()
        self._bests: deque[float] = deque(maxlen=10 + 30 * width // self._population)

    def _sample(self, normals: Reals) -> None:
        gaussian.factorise(self._covariance, self._factor)
        gaussian.sample_rows(self._origin, self._factor, 1.0, normals)
        self._scales[1:] = self._scale * self._rng.lognormal(0, self._scale_noise, len(normals))
        normals *= self._scales[1:, None]
        normals += self._mean

    def _adapt(self, points: Reals, values: Reals, selected: Indices) -> None:
        scales = self._scales[selected]
        steps = (self.points - self._mean) * (np.sqrt(self._selected * self._weights) / scales)[:, None]
        gaussian.learn_about(steps, self._origin, self._covariance, self._rate)
        self._mean = self._weights @ self.points
        self._scale = float(self._weights @ scales)
        self._scales[0] = scales[0]
        self._bests.append(float(self.values[0]))

    @property
    def has_converged(self) -> bool:
        is_stuck = len(self._bests) == self._bests.maxlen and self._is_no_worse(self._bests[0])
        return is_stuck or self._scale**2 * self._covariance[:, 0].max() < _LEAST_DEVIATION**2


@dataclass(frozen=True)
class Core:
    """A kind of core search, with its recommended population (Table 4.1)."""

    begin: Callable[[Landscape, np.random.Generator, Start], CoreSearch]
    population: Callable[[int], float]  # for a number of variables
    selection_share: float = Settings.selection_share


CORES = {
    "amalgam": Core(partial(Amalgam, is_univariate=False, is_incremental=False), lambda d: 17 + 3 * d**1.5),
    "amalgam-univariate": Core(partial(Amalgam, is_univariate=True, is_incremental=False), lambda d: 10 * d**0.5),
    "iamalgam": Core(partial(Amalgam, is_univariate=False, is_incremental=True), lambda d: 10 * d**0.5),
    "iamalgam-univariate": Core(partial(Amalgam, is_univariate=True, is_incremental=True), lambda d: 4 * d**0.5),
    "cmsa": Core(Cmsa, lambda d: 4 + 3 * math.log(d), Cmsa.SELECTION_SHARE),
}
