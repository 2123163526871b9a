"""Reading dose-volume histograms off unsorted doses, (plans, points), at points that fill a structure evenly.

The doses are counted in narrow bins. Only those in the few bins that hold a wanted rank are sorted, so D stays exact.
The plain twin sorts them all, and is what a GPU runs.
"""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.cores import for_each, for_each_core
from brachyplan.dose.device import Device
from brachyplan.evaluation.histogram_kernel import count_doses
from brachyplan.evaluation.indices import dose_to_hottest, rank_of, share_receiving
from brachyplan.model.arrays import Floats

_BINS_IN_A_STEP = 16


@dataclass(frozen=True, eq=False)
class DvhQuery:
    """What is to be read off each plan's histogram."""

    step_gy: float
    steps: int  # the curve is wanted at 0 and at so many multiples of `step_gy`
    levels_gy: Floats  # further doses, whose volume is wanted
    hottest_shares: Floats  # of the volume, whose least dose is wanted


@dataclass(frozen=True, eq=False)
class DvhReadings:
    """The answers to a `DvhQuery`, with a row for each plan. Volumes are shares of the structure."""

    curves: Floats
    volumes: Floats
    doses_gy: Floats


def read_by_sorting(doses_gy: Floats, query: DvhQuery, device: Device) -> DvhReadings:
    """The readings of float32 doses on the device. It sorts them in place."""
    device.sort_rows(doses_gy)
    levels_gy = np.r_[query.levels_gy, query.step_gy * np.arange(query.steps + 1)]
    volumes, curves = np.hsplit(share_receiving(doses_gy, levels_gy), [len(query.levels_gy)])
    return DvhReadings(curves, volumes, dose_to_hottest(doses_gy, query.hottest_shares[:, None]).T)


def read_by_counting(doses_gy: Floats, query: DvhQuery) -> DvhReadings:
    """The same for contiguous float32 doses on the host, but for a dose within rounding of one of the curve's."""
    plans, count = doses_gy.shape
    below, beyond = rank_of(query.hottest_shares, count)
    ranks, levels_gy = np.r_[below, below + 1], query.levels_gy.astype(np.float32)
    colder = np.zeros((plans, _BINS_IN_A_STEP * query.steps + 2), dtype=int)
    receiving, ranked_gy = np.zeros((plans, len(levels_gy)), dtype=int), np.empty((plans, len(ranks)), np.float32)

    def read(rows: slice) -> None:
        bins_per_gy = _BINS_IN_A_STEP / query.step_gy
        count_doses(doses_gy[rows], bins_per_gy, levels_gy, ranks, colder[rows], receiving[rows], ranked_gy[rows])

    for_each(read, for_each_core(plans))
    lower_gy, upper_gy = np.hsplit(ranked_gy, 2)
    curves = 1 - colder[:, :-1:_BINS_IN_A_STEP] / count
    return DvhReadings(curves, receiving / count, lower_gy + beyond * (upper_gy - lower_gy))
