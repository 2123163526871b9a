"""The gradients of the two terms that have kernels. They read the terms' settings, and leave results on the GPU.

`times` are relative dwell times on the device, (plans, active positions). So is each gradient, which is by them.
"""

import numpy as np

from brachyplan.dose.device import Device
from brachyplan.model.arrays import Floats, Indices
from brachyplan.planning.gpu.kernels import KERNELS, FigureKind
from brachyplan.planning.gradient.terms.sparing import Sparing
from brachyplan.planning.gradient.terms.term import Term
from brachyplan.planning.second_level.figures import (
    RAMP,
    LongestTimes,
    NearMaximum,
    TotalTime,
    Unevenness,
    VolumeOver,
)
from brachyplan.planning.second_level.term import Entry, SecondLevelPenalty

# By a figure's exact class, since a subclass may compute something else, and by whether it is about doses.
_KINDS = {
    (VolumeOver, True): FigureKind.VOLUME_OVER,
    (NearMaximum, True): FigureKind.MEAN_OF_LARGEST,
    (LongestTimes, False): FigureKind.MEAN_OF_LARGEST,
    (TotalTime, False): FigureKind.TOTAL,
    (Unevenness, False): FigureKind.UNEVENNESS,
}


def have_kernels(terms: list[Term]) -> bool:
    """Whether the terms are sparing by D and V, alone or with a second level of known figures."""
    sparing, *others = terms
    if type(sparing) is not Sparing or sparing.points.goals.other_indices or len(others) > 1:
        return False
    return all(type(term) is SecondLevelPenalty and None not in map(_kind_of, term.entries) for term in others)


def _kind_of(entry: Entry) -> FigureKind | None:
    return _KINDS.get((type(entry.figure), entry.columns is not None))


class _Mirror:
    """The device's copy of small values that the host may change between any two steps, but seldom does."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._here: Floats = np.empty(0)
        self._there: Floats = self._here

    def of(self, values: Floats) -> Floats:
        if not np.array_equal(values, self._here):
            self._here, self._there = values.copy(), self._device.put(values)
        return self._there


class GpuSparing:
    """`Sparing.gradient` in four launches."""

    def __init__(self, term: Sparing) -> None:
        self._term, self._device = term, term.points.device
        self._table, self._shares, self._limits = self._device.put(term.table), *map(_Mirror, [self._device] * 2)

    def fill_gradient(self, times: Floats, by_scale: Floats, gradient: Floats) -> None:
        """Write the gradient. `by_scale` (plans,) is on the device too; `loss_gradient` explains it."""
        term, arrays = self._term, self._device.arrays
        plans, goals = term.shares.shape
        doses = times @ term.rates
        quantiles, slopes = arrays.empty((plans, goals, 3), np.float32), arrays.empty((plans, goals), np.float32)
        by_dose, of_goals = arrays.empty(doses.shape, np.float32), (doses, doses.shape[1], self._table, goals)
        KERNELS.launch("find_quantiles", plans * goals, *of_goals, self._shares.of(term.shares), term.width, quantiles)
        of_loss = term.targets, quantiles, self._limits.of(term.limits), term.softness, by_scale
        KERNELS.launch("weigh_points", plans, *of_goals, *of_loss, slopes, by_dose)
        arrays.matmul(by_dose, term.rates.T, out=gradient)


class GpuSecondLevel:
    """`SecondLevelPenalty.gradient` in three launches."""

    def __init__(self, term: SecondLevelPenalty, device: Device) -> None:
        self._term, self._device, self._weights, self._mean_s = term, device, _Mirror(device), _Mirror(device)
        self._rates, self._volumes_cc = device.put(term.rates), device.put(term.volumes_cc)
        positions = term.rates.shape[1]
        tables = [[_row(entry, volumes_cc, positions) for entry in term.entries] for volumes_cc in term.volumes_cc]
        self._tables = device.put(np.array(tables))
        self._neighbours = device.arrays.asarray(np.array([_neighbours(entry, positions) for entry in term.entries]))

    def fill_gradient(self, times: Floats, mean_s: Floats, by_scale: Floats, parts: Floats) -> None:
        """Write `by_scale`, and the gradient in two `parts`: that of the figures of times, and that through the doses.

        `mean_s` (plans, 1) is each plan's mean time in seconds, on the host.
        """
        term, arrays, block = self._term, self._device.arrays, self._term.block
        rates = self._rates[block]
        doses = times @ rates
        by_dose = arrays.empty(doses.shape, np.float32)
        inputs = doses, self._volumes_cc[block], doses.shape[1], times, times.shape[1], self._mean_s.of(mean_s)
        figures = self._tables[block], self._neighbours, self._weights.of(term.weights), len(term.entries)
        KERNELS.launch("weigh_figures", len(times), *inputs, *figures, by_dose, parts[0], by_scale)
        arrays.matmul(by_dose, rates.T, out=parts[1])


def _row(entry: Entry, volumes_cc: Floats, positions: int) -> list[float | None]:
    """An entry as the `Entry` of `second_level.cu`, for the block whose points have these volumes."""
    figure, columns, size, ramp = entry.figure, entry.columns, 0.0, 0.0
    first, last, _ = columns.indices(len(volumes_cc)) if columns else (0, positions, 1)
    if isinstance(figure, VolumeOver):
        size, ramp = figure.dose, RAMP * figure.dose
    elif isinstance(figure, NearMaximum | LongestTimes):
        size = min(figure.count(volumes_cc[columns or slice(None)]), last - first)
    elif isinstance(figure, Unevenness):
        size = figure.pairs.shape[1]
    return [_kind_of(entry), columns is not None, first, last, size, ramp]


def _neighbours(entry: Entry, positions: int) -> Indices:
    """Each position's next and previous one, (2, positions). Where it has none, it stands there itself."""
    neighbours = np.tile(np.arange(positions, dtype=np.int32), (2, 1))
    if isinstance(entry.figure, Unevenness):
        earlier, later = entry.figure.pairs
        neighbours[0, earlier], neighbours[1, later] = later, earlier
    return neighbours
