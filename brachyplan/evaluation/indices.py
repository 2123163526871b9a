"""Indices from the sorted doses, (plans, points), at points that fill a structure evenly.

These are the fast twins of D and V in `model/protocol/index`. The doses may be on any device, and the results are on
the host.
"""

import numpy as np

from brachyplan.dose.device import beside, on_host
from brachyplan.dose.gpu.kernels import count_below
from brachyplan.model.arrays import Floats, Indices
from brachyplan.model.protocol.index import Index


def dose_to_hottest(rising_doses: Floats, share: Floats | float) -> Floats:
    """The least dose in the most irradiated `share` of the points, for each row of sorted doses.

    `share` broadcasts against the rows.
    """
    plans, count = rising_doses.shape
    below, beyond = rank_of(share, count)
    flat = np.arange(plans) * count + below
    lower, upper = on_host(rising_doses.ravel()[beside(np.stack([flat, flat + 1]), rising_doses)])
    return np.asarray(lower + beyond * (upper - lower))


def rank_of(share: Floats | float, count: int) -> tuple[Indices, Floats]:
    """Where the hottest `share` of `count` rising doses begins: after which place, and how far towards the next."""
    # Each point stands for the middle of its own part of the volume.
    rank = np.clip((1 - np.asarray(share, dtype=float)) * count - 0.5, 0, count - 1)
    below = np.minimum(rank.astype(int), count - 2)
    return below, rank - below


def share_receiving(rising_doses: Floats, levels: Floats) -> Floats:
    """The share of the points that gets at least each level (columns), for each row of sorted doses."""
    levels, is_on_host = levels.astype(rising_doses.dtype), isinstance(rising_doses, np.ndarray)
    below = (
        np.array([row.searchsorted(levels) for row in rising_doses])
        if is_on_host
        else count_below(rising_doses, levels)
    )
    return np.asarray(1 - below / rising_doses.shape[1])


def dose_of(index: Index, rising_doses: Floats, volume_cc: float) -> Floats:
    """The value of a criterion's `dose_index` for each row of sorted doses, in their unit."""
    if index.is_on_dvh:
        return dose_to_hottest(rising_doses, index.at.share_of(volume_cc))
    return index.value(on_host(rising_doses), volume_cc, np.nan)
